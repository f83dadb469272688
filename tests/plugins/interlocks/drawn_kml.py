"""KML, built from its parts. Corners are latitude and longitude."""

POINT = "<Point><coordinates>8,50</coordinates></Point>"


def line(ring, tag="LinearRing"):
    text = ring if isinstance(ring, str) else " ".join(f"{lon},{lat}" for lat, lon in ring)
    return f"<{tag}><coordinates>{text}</coordinates></{tag}>"


def polygon(ring, *holes):
    inner = "".join(f"<innerBoundaryIs>{line(hole)}</innerBoundaryIs>" for hole in holes)
    return f"<Polygon><outerBoundaryIs>{line(ring)}</outerBoundaryIs>{inner}</Polygon>"


def named(name, *parts, tag="Placemark"):
    return f"<{tag}><name>{name}</name>{''.join(parts)}</{tag}>"


def folder(name, *parts):
    return named(name, *parts, tag="Folder")


def data(value, key="keep"):
    return f'<ExtendedData><Data name="{key}"><value>{value}</value></Data></ExtendedData>'


def kml(*parts, title="Map"):
    return f"<kml>{named(title, *parts, tag='Document')}</kml>"

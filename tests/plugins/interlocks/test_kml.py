import zipfile

import pytest

from gateway.errors import ConfigError
from tests.plugins.interlocks.bench import refusal
from tests.plugins.interlocks.drawn import (
    FIELD,
    IN_FIELD,
    IN_POND,
    OUTSIDE,
    POND,
    allows,
    opened,
    zipped,
)
from tests.plugins.interlocks.drawn_kml import POINT, data, folder, kml, line, named, polygon

EARTH = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">
<Document>
\t<name>Farm with no-go areas.kml</name>
\t<Style id="red"><PolyStyle><color>7f0000ff</color></PolyStyle></Style>
\t<Placemark>
\t\t<name>Gel\u00e4nde</name>
\t\t<Polygon>
\t\t\t<tessellate>1</tessellate>
\t\t\t<outerBoundaryIs><LinearRing><coordinates>
\t\t\t\t8,50,0 8.002,50,0 8.002,50.002,0 8,50.002,0 8,50,0
\t\t\t</coordinates></LinearRing></outerBoundaryIs>
\t\t</Polygon>
\t</Placemark>
\t<Folder>
\t\t<name>Keep out</name>
\t\t<Placemark>
\t\t\t<name><![CDATA[Pond & reeds]]></name>
\t\t\t<styleUrl>#red</styleUrl>
\t\t\t<Polygon><outerBoundaryIs><LinearRing><coordinates>
\t\t\t\t8.0012,50.0012,0
\t\t\t\t8.0016,50.0012,0
\t\t\t\t8.0016,50.0016,0
\t\t\t\t8.0012,50.0016,0
\t\t\t\t8.0012,50.0012,0
\t\t\t</coordinates></LinearRing></outerBoundaryIs></Polygon>
\t\t</Placemark>
\t</Folder>
\t<Placemark><name>Gate</name><Point><coordinates>8,50,0</coordinates></Point></Placemark>
</Document>
</kml>
"""


SAVED = {
    "plain": EARTH,
    "bom and crlf": EARTH.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": EARTH.encode("utf-16"),
    "utf-16 declared falsely": EARTH.replace("UTF-8", "UTF-16"),
    "cp1252 declared as utf-8": EARTH.encode("cp1252"),
    "cp1252 declared as utf-16": EARTH.replace("UTF-8", "UTF-16").ljust(2000).encode("cp1252"),
    "declared": EARTH.replace("UTF-8", "cp850").encode("cp850"),
    "blank first line": "\n " + EARTH,
    "comment": EARTH.replace("<kml ", "<!-- <gpx> --><!DOCTYPE kml><kml "),
    "old namespace": EARTH.replace("www.opengis.net/kml/2.2", "earth.google.com/kml/2.0"),
    "undeclared prefix": EARTH.replace("Polygon>", "kml:Polygon>"),
    "end-of-file marks": EARTH + "\x1a\x00",
    "blank line before a declared encoding": f"\n{EARTH}".replace("UTF-8", "cp850").encode("cp850"),
    "trailing commas": EARTH.replace(",0\n\t\t\t</", ",0,\n\t\t\t</"),
    "spaces": EARTH.replace(",", " , "),
    "kmz": zipped({"files/a.png": "", "doc.kml": EARTH, "__MACOSX/._doc.kml": ""}),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_drawing_reads_alike_however_it_was_saved(how):
    outline = opened(SAVED[how])
    assert outline.zones == [
        ("placemark 1 (Gel\u00e4nde)", "in", [FIELD]),
        ("placemark 2 (Pond & reeds)", "out", [POND]),
    ]
    assert allows(outline, IN_FIELD, IN_POND, OUTSIDE) == [True, False, False]
    assert outline.flaws(IN_FIELD) == []


def test_a_name_in_a_declared_multibyte_encoding_is_kept():
    text = EARTH.replace("UTF-8", "Shift_JIS").replace("Gel\u00e4nde", "\u7551")
    assert opened(text.encode("shift_jis")).zones[0].name == "placemark 1 (\u7551)"


def test_holes_groups_and_closed_lines_are_zones():
    parts = polygon(FIELD, POND) + POINT + line(FIELD, "LineString") + line(POND[:-1])
    outline = opened(named("All", f"<MultiGeometry>{parts}</MultiGeometry>"))
    assert [zone.rings for zone in outline.zones] == [[FIELD, POND], [FIELD], [POND[:-1]]]


@pytest.mark.parametrize(
    ("name", "keep"),
    [
        *((name, "out") for name in ("KEEP-OUT 2", "keepout_barn", "pondNoGo", "Exclusion zone")),
        *((name, "out") for name in ("No fly", "nogozone3", "Off limits", "Sperrgebiet")),
        *((name, "in") for name in ("Nogales", "Casino golf", "Inclusion", "Obstacle course")),
    ],
)
def test_a_zones_own_name_or_its_folders_marks_it(name, keep):
    shape = polygon(POND)
    for part in (named(name, shape), folder(name, folder("East", named("A", shape)))):
        outline = opened(kml(part))
        assert (outline.zones[0].keep, outline.flaws(None)) == (keep, [])


def test_the_nearest_mark_decides_and_data_before_a_name():
    shape = polygon(POND)
    typed = '<SchemaData><SimpleData name="KEEP">Out</SimpleData></SchemaData>'
    text = kml(
        named("A", f"<ExtendedData>{typed}</ExtendedData>", shape),
        named("No go", data("in"), shape),
        folder("No go", named("B", data(""), shape), named("Keep in", shape)),
        folder("C", data("out"), named("D", shape)),
    )
    assert [zone.keep for zone in opened(text).zones] == ["out", "in", "out", "in", "out"]


@pytest.mark.parametrize(
    ("part", "flaw"),
    [
        (named("Hazard", polygon(POND)), "(Hazard) is read as keep-in, but its name is 'Hazard'"),
        (named("A", "<description>No go!</description>", polygon(POND)), "description is 'No go!'"),
        (named("A", data("exclusion", "kind"), polygon(POND)), "its kind is 'exclusion'"),
        (folder("Obstacles", named("A", polygon(POND))), "its folder is 'Obstacles'"),
        (folder("No go", named("Well", POINT)), "(Well) is in a keep-out folder, but has no area"),
    ],
)
def test_a_keep_out_that_is_only_hinted_at_is_a_flaw(part, flaw):
    [found] = opened(kml(named("Field", polygon(FIELD)), part)).flaws(None)
    assert flaw in found


def test_a_name_cannot_steer_a_terminal():
    outline = opened(kml(named("a&#x9b;2J\nb" + "c" * 500, polygon(FIELD))))
    assert outline.zones[0].name == "placemark 1 (a\\x9b2J b" + "c" * 71 + "...)"


REFUSED = [
    (kml(named("Gate", POINT)), "is a KML with only points"),
    (kml(), "is a KML with no shapes"),
    (kml("<NetworkLink/>", named("A", polygon(FIELD))), "is a KML with a NetworkLink"),
    (kml(named("No go", POINT)), "is a keep-out with no area"),
    (kml(named("A", line(FIELD[:-1], "LineString"))), "does not end where it starts"),
    (kml(named("A", "<gx:Track/>")), "does not end where it starts"),
    (kml(named("A", "<Polygon/>")), "has 0 outer boundaries"),
    (kml(named("A", polygon(""))), "needs at least three different corners"),
    (kml(named("A", polygon("8,001,50,002,0"))), "'8,001,50,002,0'.* with decimal points"),
    (kml(named("A", polygon("8E,50N"))), "has the position '8E,50N'"),
    (kml(named("A", polygon("-35,149"))), "latitude 149 and longitude -35; they may be swapped"),
    (kml(named("A", polygon("428000,5539000"))), "they may be metres"),
    (kml(named("A", data("outt"), polygon(FIELD))), "did you mean 'out'"),
    (kml(named("Farm without no-go areas", polygon(FIELD))), "could be keep-in or keep-out"),
    (kml(folder("Keep-in, keep-out", named("A", polygon(FIELD)))), "could be keep-in or"),
    (kml(named("A", polygon(POND)), title="No-go areas"), "the map is named 'No-go areas'"),
    ("\n\n<kml>\n<Document></kml>", "not valid XML at line 4: mismatched tag"),
    ('<!DOCTYPE kml [<!ENTITY a "<b>">]><kml>&a;</kml>', "can define XML entities"),
    ('<!DOCTYPE kml SYSTEM "absent.dtd"><kml/>', "can define XML entities"),
    (b'<?xml version="1.0" encoding="ansi-x"?><kml>\xe4</kml>', "encoding 'ansi-x' is unknown"),
    ("<kml>" + "<Folder>" * 5000, "nests more than 100 deep"),
    ("<kml>" + "<a/>" * 500_000, "more than 500,000 elements"),
    (kml(named("A", polygon("8,50 " * 200_001))), "more than 200,000 corners"),
    (zipped({"doc.kml": " " * 16_000_001}), "unpacks to more than 16 MB"),
    (zipped({"doc.kml": EARTH}, zipfile.ZIP_BZIP2), "is not compressed as a KMZ is"),
    (zipped({"a.kml": EARTH, "b.kml": EARTH}), r"several KML files \(a.kml, b.kml\)"),
    (zipped({"doc.kml": EARTH})[:200], "damaged or encrypted"),
]


@pytest.mark.long
@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[each[1] for each in REFUSED])
def test_a_bad_drawing_is_named_with_its_fault(content, message):
    with pytest.raises(ConfigError, match=f"^file: site.*{message}"):
        opened(content)


def test_a_hole_is_outside_the_fence_and_is_not_counted_in_its_area():
    outline = opened(named("A", f"<GeometryCollection>{polygon(FIELD, POND)}</GeometryCollection>"))
    assert allows(outline, IN_FIELD, IN_POND) == [True, False]
    assert "30,622 square m" in outline.explain(None)[0]


def test_shapes_after_a_marker_are_read_and_need_no_names():
    blank = "<ExtendedData><Data><value>1</value></Data><Data name='keep'/></ExtendedData>"
    parts = named("Gate", POINT), f"<Placemark>{blank}{data(' ')}{polygon(FIELD)}</Placemark>"
    outline = opened(f"<kml><Document><Folder>{''.join(parts)}</Folder></Document></kml>")
    assert (outline.zones, outline.flaws(None)) == ([("placemark 2", "in", [FIELD])], [])


def test_the_maps_own_name_marks_nothing_but_an_inner_documents_does():
    ponds = named("No go", named("B", polygon(POND)), tag="Document")
    text = named("No-go areas", ponds, named("A", polygon(FIELD)), tag="Document")
    outline = opened(text)
    assert ([zone.keep for zone in outline.zones], outline.flaws(None)) == (["out", "in"], [])


A = ": placemark 1 (A)"
OPEN_LINE = (
    f"{A} is a line that does not end where it starts; draw it as a polygon, or delete it if it "
    "is no part of the fence"
)
IN_FULL = [
    (
        kml("<NetworkLink/>"),
        " is a KML with a NetworkLink, whose shapes are kept elsewhere and are not fetched; export "
        "the shapes themselves (in My Maps, untick 'Keep data up to date')",
    ),
    (
        kml(named("A", polygon(POND)), title="No go"),
        ": the map is named 'No go', but placemark 1 (A) is not marked; start its name with "
        "'keep out' or 'keep in', or give it the data keep = out or in",
    ),
    (
        kml(folder("Keep in, no go", named("A", polygon(POND)))),
        f"{A} could be keep-in or keep-out, going by the name 'Keep in, no go'; name it plainly "
        "'keep in' or 'keep out', or give it the data keep = in or out",
    ),
    (named("A", data("inn"), polygon(POND)), f"{A} has keep = 'inn'; did you mean 'in'?"),
    (folder("B", data("inn")), ": the folder 'B' has keep = 'inn'; did you mean 'in'?"),
    (f"<Folder>{data('inn')}</Folder>", ": the folder '' has keep = 'inn'; did you mean 'in'?"),
    (named("A", data("out"), POINT), f"{A} is a keep-out with no area; draw a polygon around it"),
    (named("A", "<MultiGeometry><gx:MultiTrack/></MultiGeometry>"), OPEN_LINE),
    (
        named("A", line("8,50,0,0")),
        f"{A} has the position '8,50,0,0'; write longitude,latitude with decimal points, and a "
        "space before the next position",
    ),
    (
        named("A", polygon("200,0")),
        f"{A} has latitude 0 and longitude 200; they may be metres: write longitude,latitude in "
        "degrees",
    ),
    (
        named("A", polygon(POND))[:-12],
        " is not valid XML at line 1: no element found; export it again",
    ),
    (
        '<!DOCTYPE kml SYSTEM "absent.dtd"><kml/>',
        ": it has a DOCTYPE, which can define XML entities; delete that part",
    ),
    (b"PK\x03\x04", " is a damaged or encrypted zip archive; export it again as KML"),
    (
        zipped({"doc.kml": ""}, zipfile.ZIP_BZIP2),
        " is not compressed as a KMZ is; unzip it, and name the KML",
    ),
]


@pytest.mark.parametrize(("content", "words"), IN_FULL, ids=[each[1][:60] for each in IN_FULL])
def test_a_refusal_says_where_the_fault_is_and_what_to_do(content, words):
    assert refusal(opened, content) == f"file: site{words}"

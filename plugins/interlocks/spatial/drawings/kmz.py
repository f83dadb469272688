"""The KML inside a KMZ, which is a zip archive."""

import io
import zipfile
import zlib

from gateway.sdk import TextFile

from .foreign import describe_archive
from .zones import MOST_BYTES, NotAFence, shown

_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError)


def unpack(file: TextFile) -> TextFile:
    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            member = _drawing(archive.infolist())
            with archive.open(member) as stream:
                data = stream.read(MOST_BYTES + 1)  # The size that the archive states may be false.
    except _DAMAGED:
        raise NotAFence("is a damaged or encrypted zip archive; export it again as KML") from None
    if len(data) > MOST_BYTES:
        raise NotAFence(f"unpacks to more than {MOST_BYTES // 10**6} MB; save only the fence")
    return TextFile.from_bytes(file.path, data)


def _drawing(members: list[zipfile.ZipInfo]) -> zipfile.ZipInfo:
    # macOS adds a shadow of each file that it zips.
    members = [each for each in members if not each.filename.startswith("__MACOSX/")]
    drawings = [each for each in members if each.filename.lower().endswith(".kml")]
    if not drawings:
        raise NotAFence(describe_archive([each.filename for each in members]))
    if len(drawings) > 1:
        names = shown(", ".join(each.filename for each in drawings))
        raise NotAFence(f"holds several KML files ({names}); unzip it, and name the fence's")
    # The other methods are inflated with no bound, and a KMZ may not use them.
    if drawings[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise NotAFence("is not compressed as a KMZ is; unzip it, and name the KML")
    return drawings[0]

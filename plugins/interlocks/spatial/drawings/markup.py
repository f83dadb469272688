"""XML, read without trusting it."""

import contextlib
import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from gateway.sdk import ConfigError, TextFile

from .zones import NotAFence, shown

_DEEPEST = 100
_MOST_ELEMENTS = 500_000
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,40})""").match


def read_tree(file: TextFile) -> Element:
    """Tags are in lower case and lose their prefixes. No entity is expanded, and none fetched."""
    builder, depth, count = TreeBuilder(), 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > _DEEPEST or count > _MOST_ELEMENTS:
            raise ConfigError(
                f"it nests more than {_DEEPEST} deep, or has more than {_MOST_ELEMENTS:,} "
                "elements; save only the fence's folder"
            )
        builder.start(tag.rpartition(":")[2].lower(), attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2].lower())

    def doctype(name: str, system: str | None, public: str | None, has_subset: int) -> None:
        if has_subset or system:
            raise ConfigError("it has a DOCTYPE, which can define XML entities; delete that part")

    # Bare expat, because exporters often use prefixes that they never declare, which
    # ElementTree's own parser refuses.
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, doctype
    text = _decoded(file)
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        line = error.lineno + text[: -len(text.lstrip())].count("\n")
        raise NotAFence(
            f"is not valid XML at line {line}: {expat.ErrorString(error.code)}; export it again"
        ) from None
    return builder.close()


def _decoded(file: TextFile) -> str:
    """An editor that saves in another encoding leaves the declaration, so UTF-8 is tried first."""
    declared = _DECLARED(file.data)
    for encoding in ("utf-8", declared[1].decode()) if declared else ():
        try:
            with contextlib.suppress(UnicodeError):
                if (text := file.data.decode(encoding)).lstrip().startswith("<?xml"):
                    return text.encode().decode().rstrip("\x1a\x00")
        except LookupError:
            raise ConfigError(f"its encoding '{shown(encoding)}' is unknown; use UTF-8") from None
    return file.text

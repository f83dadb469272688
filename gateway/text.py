"""Text from users, files and vehicles."""

import codecs
from collections.abc import Iterable

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def printable(text: str) -> str:
    """Spell out control characters, so that text cannot steer a terminal or forge a line."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def suggest(word: str, names: Iterable[str]) -> str:
    """The end of an error message: the nearest valid name, or else all of them."""
    import difflib

    by_lower_case = {name.lower(): name for name in sorted(names)}
    nearest = difflib.get_close_matches(word[:100].strip().lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    return f"choose from: {', '.join(by_lower_case.values())}" if names else "there are none"


def decode_text(raw: bytes) -> str:
    """Read a file as editors save it: UTF-8, UTF-16 or Windows-1252, with any line ending."""
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\x00")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in its first character, which is ASCII in every format read here.
    if raw[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if raw[:1] == b"\0" else "utf-8"


def encodable(text: str) -> str:
    """With what UTF-8 cannot hold spelt out, such as a stray byte from a command line."""
    return text.encode(errors="backslashreplace").decode()

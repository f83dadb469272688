"""Splitting a shell's line, and taking its flags out."""

import contextlib
import math
import shlex

from gateway.errors import ConfigError

SETPOINT_FOR_S = 1.0


def split(line: str) -> list[str]:
    """A `#` begins a comment only at the start of a word, since a value may hold one."""
    words: list[str] = []
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    try:
        while not line[lexer.instream.tell() :].lstrip().startswith("#"):  # type: ignore[attr-defined]
            if (word := lexer.get_token()) is None:
                break
            words += word.split("=", 1) if word.startswith("--for=") else [word]
    except ValueError as error:
        raise ConfigError(f"'{line.strip()}': {str(error).lower()}") from None
    return words


def take_flag(words: list[str], *spellings: str) -> bool:
    before = len(words)
    words[:] = [word for word in words if word not in spellings]
    return len(words) < before


def take_duration(words: list[str], kind: str) -> float | None:
    """For how long to repeat a setpoint. None for any other kind of command."""
    if "--for" not in words:
        return SETPOINT_FOR_S if kind == "setpoint" else None
    if kind != "setpoint":
        raise ConfigError("--for is for a setpoint; this command ends by itself")
    at = words.index("--for")
    seconds, words[at : at + 2] = read_seconds("--for", words[at + 1 : at + 2]), []
    return seconds


def read_seconds(what: str, words: list[str]) -> float:
    with contextlib.suppress(ValueError):
        (text,) = words
        if 0 <= (seconds := float(text.removesuffix("s"))) < math.inf:
            return seconds
    raise ConfigError(f"{what} takes a number of seconds, such as 2.5")

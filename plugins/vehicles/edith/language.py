"""Programs and point lists as text: reading them, and writing their lines.

The report asks for something close to IRDATA without giving it, so this language is ours.
"""

import contextlib
import functools
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from gateway.sdk import Refused, printable, suggest

from .commands import MAX_TOOL_M, MAX_VIA_POINTS, require_name
from .kinematics import Place, Tool
from .machine import JOINTS, UNITS, YAWS, UnitName
from .protocol import OUTPUTS
from .routes import FLANGE_SPEED_M_S, JOINT_SPEED

VERSION = 1
MAX_CHARACTERS = 60_000
MAX_ENTRIES = 250
PLACE_KEYS = ("north", "east", "heading")
FRAMES_FILE = "operator.frames"
MAX_DEFINITIONS = 40
_SLICE = 500
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\ufeff": None, "\u200b": None})


class Line(NamedTuple):
    """A straight move of the tool point, to the last of its points."""

    points: tuple[str, ...]
    speed: float
    blend: float
    frozen: int
    tool: str | None = None
    frame: str | None = None


class JointMove(NamedTuple):
    point: str | None
    values: dict[str, float]
    speed: float


class Switch(NamedTuple):
    number: int
    on: bool


class Pause(NamedTuple):
    seconds: float | None
    """None waits for the operator."""


class Exchange(NamedTuple):
    """Docking another work unit."""

    unit: UnitName


Order = Line | JointMove | Switch | Pause | Exchange


class Step(NamedTuple):
    line: int
    text: str
    order: Order


class Program(NamedTuple):
    unit: UnitName
    points: str
    start: str
    start_line: int
    steps: list[Step]


class Point(NamedTuple):
    line: int
    values: dict[str, float]
    """Joints, or else the keys of a place."""


class Definition(NamedTuple):
    line: int
    value: Tool | Place
    """A tool point, or a frame's origin and the heading of its own north."""


@contextlib.contextmanager
def located(file: str, line: int) -> Iterator[None]:
    """Put the file and the line in front of a refusal."""
    try:
        yield
    except (Refused, ValueError) as error:
        raise Refused(printable(f"{file} line {line}: {str(error)[:400]}")) from None


def split_lines(text: str) -> list[str]:
    return re.split(r"\r\n|\r|\n", text.lstrip("\ufeff").rstrip("\r\n\x1a\0"))


def read_program(name: str, text: str) -> Program:
    file = f"{name}.program"
    heads: dict[str, tuple[int, str]] = {}
    steps = []
    for line, words in _entries(file, text, "program"):
        with located(file, line):
            keyword = words[0].lower()
            if keyword not in ("unit", "points", "start"):
                steps.append(Step(line, " ".join(words), _order(keyword, words[1:])))
            elif steps or keyword in heads or len(words) != 2:
                raise ValueError(f"write '{keyword}' once, with one name, before the first step")
            elif keyword == "unit":
                heads[keyword] = line, _choice(words[1], UNITS)
            else:
                require_name(words[1])
                heads[keyword] = line, words[1]
    if "start" not in heads:
        with located(file, steps[0].line if steps else 1):
            raise ValueError("'start POINT' must come before the first step")
    unit = _unit(heads.get("unit", (0, "none"))[1])
    start_line, start = heads["start"]
    return Program(unit, heads.get("points", (0, name))[1], start, start_line, steps)


def read_points(name: str, text: str) -> dict[str, Point]:
    file = f"{name}.points"
    points: dict[str, Point] = {}
    for line, (point, *words) in _entries(file, text, "points"):
        with located(file, line):
            require_name(point)
            if point in points:
                raise ValueError(f"'{point}' is already on line {points[point].line}")
            keys = _settings(words, (*JOINTS, *PLACE_KEYS))
            is_place = {"north", "east"} <= keys.keys() <= set(PLACE_KEYS)
            if not (is_place or set(YAWS) <= keys.keys() <= set(JOINTS)):
                raise ValueError("give Z1 to Z4 and any other joints, or north, east and heading")
            points[point] = Point(line, {key: _number(key, word) for key, word in keys.items()})
    return points


@functools.lru_cache(maxsize=1)  # A jog asks many times a second.
def read_frames(text: str) -> Mapping[str, Definition]:
    definitions: dict[str, Definition] = {}
    for line, words in _entries(FRAMES_FILE, text, "frames") if text else ():
        with located(FRAMES_FILE, line):
            if len(words) < 2:
                raise ValueError("write 'tool NAME' or 'frame NAME', and then its values")
            require_name(name := words[1])
            if name in definitions:
                raise ValueError(f"'{name}' is already on line {definitions[name].line}")
            if len(definitions) == MAX_DEFINITIONS:
                raise ValueError(f"there can be at most {MAX_DEFINITIONS} tools and frames")
            is_tool = _choice(words[0], ("tool", "frame")) == "tool"
            known, limit = (Tool._fields, MAX_TOOL_M) if is_tool else (PLACE_KEYS, 1e6)
            keys = _settings(words[2:], known)
            values = [_number(key, keys.get(key, "0"), -limit, limit) for key in known]
            definitions[name] = Definition(line, Tool(*values) if is_tool else Place(*values))
    return definitions


def header(kind: str) -> str:
    return f"edith {kind} {VERSION}"


def point_line(name: str, values: Mapping[str, float]) -> str:
    numbers = (f"{value:.6f}".rstrip("0").rstrip(".") for value in values.values())
    return " ".join([name, *map("{}={}".format, values, numbers)])


def _entries(file: str, text: str, kind: str) -> list[tuple[int, list[str]]]:
    """The number and the words of each line after the header that says something."""
    if len(text) > MAX_CHARACTERS:
        raise Refused(f"{file} is longer than {MAX_CHARACTERS} characters")
    entries = []
    for line, content in enumerate(split_lines(text), 1):
        content = _plain(content).partition("#")[0]
        spaced_once = " ".join(content.split())
        if words := re.sub(" ?([=,]) ?", r"\1", spaced_once).split():
            entries.append((line, words))
        if len(entries) > MAX_ENTRIES:
            with located(file, line):
                raise ValueError(f"a file holds at most {MAX_ENTRIES} lines, comments aside")
    line, words = entries[0] if entries else (1, [])
    with located(file, line):
        if [word.lower() for word in words[:2]] != ["edith", kind] or len(words) != 3:
            raise ValueError(f"the file must begin with '{header(kind)}'")
        if words[2] != str(VERSION):
            raise ValueError(f"this is version {words[2]}, and only {VERSION} can be read")
    return entries[1:]


def _plain(line: str) -> str:
    """In slices, since normalising a run of accents takes the square of its length."""
    slices = (line[at : at + _SLICE] for at in range(0, len(line), _SLICE))
    return "".join(unicodedata.normalize("NFKC", each) for each in slices).translate(_TYPOGRAPHY)


def _order(keyword: str, words: list[str]) -> Order:
    _choice(keyword, ("line", "joints", "output", "pause", "dock"))
    point = words[0] if words and "=" not in words[0] else None
    if keyword == "line":
        if point is None:
            raise ValueError("write 'line POINT'")
        keys = _settings(words[1:], ("via", "speed", "blend", "frozen", "tool", "frame"))
        via = keys["via"].split(",") if "via" in keys else []
        if len(via) > MAX_VIA_POINTS:
            raise ValueError(f"a line has at most {MAX_VIA_POINTS} via points")
        return Line(
            (*via, point),
            _number("speed", keys.get("speed", str(FLANGE_SPEED_M_S)), 0.001, 1),
            _number("blend", keys.get("blend", "0"), 0, 2),
            YAWS.index(_choice(keys.get("frozen", "Z1"), YAWS)),
            keys.get("tool"),
            keys.get("frame"),
        )
    if keyword == "joints":
        keys = _settings(words[point is not None :], (*JOINTS, "speed"))
        speed = _number("speed", keys.pop("speed", str(JOINT_SPEED)), 0.001, 1)
        if not (point or keys):
            raise ValueError("write 'joints POINT', or joints and values such as Z6=90")
        return JointMove(point, {key: _number(key, word) for key, word in keys.items()}, speed)
    if keyword == "output":
        if len(words) != 2 or not words[0].isdecimal():
            raise ValueError("write 'output NUMBER on' or 'output NUMBER off'")
        number = int(_number("output", words[0], 1, OUTPUTS))
        return Switch(number, _choice(words[1], ("on", "off")) == "on")
    if keyword == "dock":
        if len(words) != 1:
            raise ValueError("write 'dock UNIT', or 'dock none'")
        return Exchange(_unit(words[0]))
    if len(words) > 1:
        raise ValueError("write 'pause SECONDS', or 'pause' to wait for the operator")
    return Pause(_number("pause", words[0], 0, 3600) if words else None)


def _unit(word: str) -> UnitName:
    return UNITS[UNITS.index(_choice(word, UNITS))]


def _settings(words: list[str], known: Collection[str]) -> dict[str, str]:
    settings: dict[str, str] = {}
    for word in words:
        key, equals, value = word.partition("=")
        if not equals:
            raise ValueError(f"'{word[:40]}' is not of the form name=value")
        if (key := _choice(key, known)) in settings:
            raise ValueError(f"{key} is given twice")
        settings[key] = value
    return settings


def _choice(word: str, known: Collection[str]) -> str:
    for choice in known:
        if choice.lower() == word.lower():
            return choice
    raise ValueError(f"unknown word '{word[:40]}'; {suggest(word, known)}")


def _number(key: str, word: str, low: float = -1e6, high: float = 1e6) -> float:
    if not _NUMBER.fullmatch(word):
        advice = "; write a decimal point, and no commas" if "," in word else ""
        raise ValueError(f"{key}: '{word[:40]}' is not a number{advice}")
    if not low <= float(word) <= high:
        raise ValueError(f"{key}: {word[:40]} is outside {low:g} to {high:g}")
    return float(word)

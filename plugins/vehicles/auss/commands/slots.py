"""The kinds of field in a command's text. Each types its argument, and reads and writes it."""

import re
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, Literal

from msgspec import NODEFAULT, Meta

from gateway.sdk import unit

Field = tuple[str, Any, Any]
"""An argument's name, type and default."""
Tokens = deque[str]


class Mismatch(ValueError):
    """The text is that of another command."""


class Slot:
    def fields(self) -> list[Field]:
        return []

    def check(self, args: Any) -> None:
        """Raise `ValueError` for what the types cannot rule out."""

    def write(self, args: Any) -> list[str]:
        raise NotImplementedError

    def read(self, tokens: Tokens) -> dict[str, Any]:
        """Take this slot's tokens from the front."""
        raise NotImplementedError


@dataclass(frozen=True)
class Fixed(Slot):
    token: str

    def write(self, args: Any) -> list[str]:
        return [self.token]

    def read(self, tokens: Tokens) -> dict[str, Any]:
        if not tokens or tokens.popleft() != self.token:
            raise Mismatch
        return {}


@dataclass(frozen=True)
class Number(Slot):
    name: str
    low: int
    high: int
    unit: str = ""
    default: Any = NODEFAULT
    about: str | None = None
    _: KW_ONLY
    prefix: str = ""
    style: str = "d"
    also: int | None = None
    """One value above the range that has a meaning of its own."""

    @property
    def kind(self) -> Any:
        # With `also`, a range in the schema would be wrong either way; `check` has the true one.
        low, high = (None, None) if self.also else (self.low, self.high)
        span = f"{self.low} to {self.high}; " if self.also else ""
        return Annotated[int, unit(self.unit, low, high, self.about and span + self.about)]

    def fields(self) -> list[Field]:
        return [(self.name, self.kind, self.default)]

    def check(self, args: Any) -> None:
        value = getattr(args, self.name)
        if self.also and value != self.also and not self.low <= value <= self.high:
            allowed = f"{self.low} to {self.high} {self.unit}, or {self.also}"
            raise ValueError(f"{self.name}: {value} is out of range (allowed: {allowed})")

    def write(self, args: Any) -> list[str]:
        return [f"{self.prefix}{getattr(args, self.name):{self.style}}"]

    def read(self, tokens: Tokens) -> dict[str, Any]:
        token = _take(tokens, self.name)
        if not token.startswith(self.prefix):
            raise Mismatch
        return {self.name: _integer(token.removeprefix(self.prefix), self.name)}


@dataclass(frozen=True)
class Choice(Slot):
    """Words, truth values or numbers, each with its token."""

    name: str
    tokens: Mapping[Any, object]
    default: Any = NODEFAULT
    _: KW_ONLY
    unit: str = ""
    otherwise: str | None = None
    """What the vehicle makes of any other token."""

    def fields(self) -> list[Field]:
        words = tuple(self.tokens)
        kind = bool if isinstance(words[0], bool) else Literal[words]
        return [(self.name, Annotated[kind, unit(self.unit)], self.default)]

    def write(self, args: Any) -> list[str]:
        return [str(self.tokens[getattr(args, self.name)])]

    def read(self, tokens: Tokens) -> dict[str, Any]:
        token = _take(tokens, self.name)
        word = next((w for w, its in self.tokens.items() if str(its) == token), self.otherwise)
        if word is None:
            raise ValueError(f"{self.name}: {token} is not a choice")
        return {self.name: word}


def numbered(name: str, words: str, default: Any = NODEFAULT, first: int = 0) -> Choice:
    return Choice(name, {word: n for n, word in enumerate(words.split(), first)}, default)


def flag(name: str, default: Any = NODEFAULT, true: int = 1) -> Choice:
    return Choice(name, {False: 0, True: true}, default)


@dataclass(frozen=True)
class Either(Slot):
    """One field with two meanings, which the second's prefix tells apart."""

    plain: Number
    prefixed: Number
    neither: str | None = None
    """The token for when both are left out; None if one is required."""

    def fields(self) -> list[Field]:
        return [(each.name, each.kind | None, None) for each in (self.plain, self.prefixed)]

    def check(self, args: Any) -> None:
        given = self._given(args)
        if len(given) > 1 or not (given or self.neither):
            raise ValueError(f"give one of {self.plain.name} and {self.prefixed.name}")

    def write(self, args: Any) -> list[str]:
        given = self._given(args)
        return given[0].write(args) if given else [str(self.neither)]

    def read(self, tokens: Tokens) -> dict[str, Any]:
        marked = tokens and tokens[0].startswith(self.prefixed.prefix)
        return (self.prefixed if marked else self.plain).read(tokens)

    def _given(self, args: Any) -> list[Number]:
        return [n for n in (self.plain, self.prefixed) if getattr(args, n.name) is not None]


@dataclass(frozen=True)
class TimeOfDay(Slot):
    """`HH:MM:SS`, which travels as six digits."""

    name: str
    default: str

    def fields(self) -> list[Field]:
        shape = Meta(pattern=r"^([01][0-9]|2[0-4])(:[0-5][0-9]){2}$", max_length=8)
        return [(self.name, Annotated[str, shape], self.default)]

    def write(self, args: Any) -> list[str]:
        return [getattr(args, self.name).replace(":", "")]

    def read(self, tokens: Tokens) -> dict[str, Any]:
        token = _take(tokens, self.name)
        return {self.name: f"{token[:2]}:{token[2:4]}:{token[4:]}"}


@dataclass(frozen=True)
class Text(Slot):
    name: str
    longest: int

    def fields(self) -> list[Field]:
        return [(self.name, Annotated[str, Meta(min_length=1, max_length=self.longest)], NODEFAULT)]

    def check(self, args: Any) -> None:
        # What follows a semicolon would be another command, which nothing has checked.
        if not re.fullmatch(r"[ -:<-}]*", getattr(args, self.name)):
            raise ValueError(f"{self.name}: use printable ASCII, without ; or ~")

    def write(self, args: Any) -> list[str]:
        return [getattr(args, self.name)]

    def read(self, tokens: Tokens) -> dict[str, Any]:
        return {self.name: ",".join(_take_all(tokens))}


@dataclass(frozen=True)
class Data(Slot):
    """A count, some other fields, and then the bytes that were counted."""

    least: int
    most: int
    overhead: int = 0
    between: Sequence[Slot] = ()

    def fields(self) -> list[Field]:
        size = Meta(min_length=self.least, max_length=self.most)
        kind = Annotated[tuple[Annotated[int, unit("", 0, 255)], ...], size]
        others = [field for slot in self.between for field in slot.fields()]
        return [*others, ("data", kind, NODEFAULT if self.least else ())]

    def write(self, args: Any) -> list[str]:
        others = [token for slot in self.between for token in slot.write(args)]
        return [str(self.overhead + len(args.data)), *others, *map(str, args.data)]

    def read(self, tokens: Tokens) -> dict[str, Any]:
        count = _integer(_take(tokens, "count"), "count") - self.overhead
        values = {k: v for slot in self.between for k, v in slot.read(tokens).items()}
        data = [_integer(token, "data") for token in _take_all(tokens)]
        if len(data) != count:
            raise ValueError(f"data: {len(data)} bytes, where the count says {count}")
        return {**values, "data": data}


@dataclass(frozen=True)
class Codes(Slot):
    """Recorder codes. None at all is sent as `AP`, for all of them."""

    known: tuple[str, ...]

    def fields(self) -> list[Field]:
        code: Any = Literal[self.known]
        size = Meta(max_length=len(self.known), description="leave it out for all")
        return [("codes", Annotated[tuple[code, ...], size], ())]

    def write(self, args: Any) -> list[str]:
        return list(args.codes) or ["AP"]

    def read(self, tokens: Tokens) -> dict[str, Any]:
        codes = [_take(tokens, "codes"), *_take_all(tokens)]
        return {"codes": [] if codes == ["AP"] else codes}


@dataclass(frozen=True)
class Rates(Slot):
    """Recorder codes, each followed at once by its sampling period."""

    known: tuple[str, ...]

    def fields(self) -> list[Field]:
        code: Any = Literal[self.known]
        kind = dict[code, Annotated[int, unit("half seconds", 1, 3600)]]
        return [("half_seconds", Annotated[kind, Meta(min_length=1)], NODEFAULT)]

    def write(self, args: Any) -> list[str]:
        return [f"{code}{period}" for code, period in args.half_seconds.items()]

    def read(self, tokens: Tokens) -> dict[str, Any]:
        return {"half_seconds": {t[:2]: _integer(t[2:], t[:2]) for t in _take_all(tokens)}}


def _take(tokens: Tokens, name: str) -> str:
    if not tokens:
        raise ValueError(f"{name} is missing")
    return tokens.popleft()


def _take_all(tokens: Tokens) -> list[str]:
    return [tokens.popleft() for _ in range(len(tokens))]


def _integer(token: str, name: str) -> int:
    if not re.fullmatch(r"[+-]?[0-9]{1,6}", token):
        raise ValueError(f"{name}: {token} is not a number")
    return int(token)

"""A command of appendix A as data: one declaration gives its arguments, its text and its parser."""

import functools
from collections import deque
from collections.abc import Callable
from typing import Any, Literal

import msgspec

from gateway.sdk import Args

from .slots import Fixed, Number, Slot

SPU_FIELDS = 11
"""B.2.31. Some of the examples in A.2.27 have ten."""
SKIP_THE_QUEUE = ("STO", "ESP", "PAU", "SPU")

TIME = (
    Number("hour", 0, 23, "h", style="02d"),
    Number("minute", 0, 59, "min", style="02d"),
    Number("second", 0, 59, "s", style="02d"),
)


class Form:
    """A `str` among the slots is fixed text. A `rule` raises `ValueError` for a bad combination."""

    def __init__(
        self,
        effect: Literal["reads", "sets", "moves"],
        name: str,
        summary: str,
        *slots: str | Slot,
        hazardous: bool = False,
        rule: Callable[[Any], None] | None = None,
    ) -> None:
        self.effect, self.name, self.summary, self.hazardous = effect, name, summary, hazardous
        self.code = str(slots[0])[:3]
        self._rule = rule
        self._slots: list[Slot] = []
        for slot in slots:
            self._slots += map(Fixed, slot.split(",")) if isinstance(slot, str) else [slot]
        if self.code == "SPU":
            self._slots += [Fixed("0")] * (1 + SPU_FIELDS - len(self._slots))

    @functools.cached_property
    def args(self) -> type[Args]:
        kind = msgspec.defstruct(
            self.name.title().replace("_", ""),
            [field for slot in self._slots for field in slot.fields()],
            bases=(Args,),
            kw_only=True,
            namespace={"__doc__": self.summary, "__post_init__": lambda args: self._check(args)},
        )
        assert issubclass(kind, Args)
        return kind

    def write(self, args: Args) -> str:
        return ",".join(token for slot in self._slots for token in slot.write(args)) + ";"

    def read(self, text: str) -> Any:
        """The arguments in one command's text, without its semicolon. Raises `ValueError`."""
        tokens = deque(text.split(","))
        values = {name: value for slot in self._slots for name, value in slot.read(tokens).items()}
        if tokens:
            raise ValueError("too many fields")
        try:
            return msgspec.convert(values, self.args)
        except msgspec.ValidationError as error:
            raise ValueError(str(error)) from None

    def _check(self, args: Args) -> None:
        for slot in self._slots:
            slot.check(args)
        if self._rule:
            self._rule(args)


reads = functools.partial(Form, "reads")
"""It only reports."""
sets = functools.partial(Form, "sets")
"""It changes something, but cannot change where the vehicle goes."""
moves = functools.partial(Form, "moves")
"""It moves the vehicle, or changes how the vehicle steers."""

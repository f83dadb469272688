"""What is mutated, and which tests must notice."""

from pathlib import Path
from typing import NamedTuple


class Part(NamedTuple):
    name: str
    source: str
    tests: tuple[str, ...]

    def modules(self, root, under=""):
        """The paths of its modules from `root`, or of those `under` a file or a folder."""
        found = (path.relative_to(root) for path in (root / self.source).rglob("*.py"))
        return sorted(str(path) for path in found if path.is_relative_to(under))


PARTS = {
    part.name: part
    for part in (
        Part("control", "gateway/control", ("tests/gateway/control",)),
        Part("interlocks", "plugins/interlocks", ("tests/plugins/interlocks",)),
    )
}


def choose(root, wanted):
    """The modules of each part that these names and paths stand for, in the order given."""
    chosen = {}
    for each in wanted:
        under = PARTS[each].source if each in PARTS else Path(each)
        found = {part: part.modules(root, under) for part in PARTS.values()}
        if not any(found.values()):
            raise ValueError(f"{each} is not {' or '.join(PARTS)}, nor a path within them")
        for part, modules in found.items():
            chosen[part] = list(dict.fromkeys([*chosen.get(part, ()), *modules]))
    return {part: modules for part, modules in chosen.items() if modules}

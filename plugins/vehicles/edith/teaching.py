"""The library of programs and point lists, and teaching and editing the one in memory.

An edit is a change to the text, so comments stay. It is kept, and saved, only if the whole
program can still be planned.
"""

import contextlib
import itertools
from collections import deque
from collections.abc import Iterator
from typing import get_args

from gateway.sdk import Args, Refused, action, query, suggest

from .commands import Delete, File, FileKind, Insert, Named, NewFile, Offset, Record, Upload
from .correcting import Correcting
from .itinerary import Mark
from .language import FRAMES_FILE, header, point_line, read_points, read_program, split_lines
from .machine import YAWS
from .planning import NO_SHIFT, Plan, Shift, Texts, plan_program

MAX_UNDO = 50


class Teaching(Correcting):
    def start(self) -> None:
        super().start()
        self._history: deque[tuple[Texts, int]] = deque(maxlen=MAX_UNDO)
        self.inherited = False
        """The offset came back with the program after a restart, and leaves with it."""

    def check(self, name: str, args: Args) -> None:
        super().check(name, args)
        if isinstance(args, Upload):
            (read_program if args.kind == "program" else read_points)(args.name, args.text)
            self.require_free(f"{args.name}.{args.kind}", args.replace)
        elif name == "load" and isinstance(args, Named):
            self.require_idle()
            self._stored(args.name)

    def require_free(self, file: str, replace: bool) -> None:
        if not replace and file in self.store.names():
            raise Refused(f"{file} exists; add replace=true to overwrite it")

    # The library.

    @query(needs_link=False)
    def files(self) -> dict[str, list[str]]:
        """The names of the stored programs, point lists and traces."""
        return {kind: self._names(kind) for kind in get_args(FileKind)}

    @query(needs_link=False)
    def download(self, wanted: File) -> dict[str, str]:
        """The text of a stored file."""
        return {"text": self._read(wanted.name, wanted.kind)}

    @action(moves=False, needs_link=False)
    async def upload(self, wanted: Upload) -> None:
        """Store a program or a point list, if it can be read."""
        self._forget(wanted.name, wanted.kind)
        self.store.write(f"{wanted.name}.{wanted.kind}", _joined(split_lines(wanted.text)))
        await self.store.saved()

    @action(moves=False, needs_link=False)
    async def delete_file(self, wanted: File) -> None:
        """Delete a stored file."""
        self._require_stored(wanted.name, wanted.kind)
        self._forget(wanted.name, wanted.kind)
        self.store.delete(f"{wanted.name}.{wanted.kind}")
        await self.store.saved()

    @action(moves=False, needs_link=False)
    async def load(self, wanted: Named) -> dict[str, int]:
        """Bring a stored program into memory, and check every move of it."""
        with self._editing("load"):
            shift = self._own_shift
            plan = await self._planned(self._stored(wanted.name), shift)
            self.shift, self.inherited = shift, False
            self.adopt(plan, Mark())
            self._history.clear()
        return {"steps": len(self.loaded.legs)}

    @action(moves=False, needs_link=False)
    async def offset(self, wanted: Offset) -> None:
        """Shift every path in space. A configuration sequence cannot be shifted."""
        with self._editing("offset"):
            shift = wanted.north, wanted.east
            plan = await self._planned(self.plan.texts, shift) if self.plan else None
            self.shift, self.inherited = shift, False
            self.adopt(plan, self._mark_in(plan, self.cursor))

    # Teaching.

    @action(moves=False)
    async def teach(self, wanted: NewFile) -> None:
        """Begin a program, and a point list of the same name, that start where the boom is."""
        for kind in ("program", "points"):
            self.require_free(f"{wanted.name}.{kind}", wanted.replace)
        await self._hold_still(self._own_shift)
        with self._editing("teach"):
            program = [header("program"), f"unit {self.machine.unit}", "start start"]
            points = [header("points"), self._point_here("start")]
            texts = Texts(wanted.name, _joined(program), _joined(points), self.frames_text)
            plan = await self._planned(texts, NO_SHIFT)
            self.shift, self.inherited = NO_SHIFT, False
            self._history.clear()
            await self._save(plan, 0)

    @action(moves=False)
    async def here(self, wanted: Named) -> None:
        """Give the boom's present configuration a name, or move a named point to it."""
        await self._hold_still(self.shift)
        plan = self._plan_for_this_unit()
        await self._edit(plan.texts._replace(points=self._points_with(wanted.name)), self.cursor)

    @action(moves=False)
    async def record(self, wanted: Record) -> dict[str, str]:
        """Name the present configuration, and insert a move to it at the cursor."""
        await self._hold_still(self.shift)
        plan = self._plan_for_this_unit()
        numbered = (f"p{number}" for number in itertools.count(1))
        name = wanted.name or next(name for name in numbered if name not in plan.points)
        if name in plan.points:
            raise Refused(f"there is a point '{name}' already; `here` moves it")
        step = f"line {name} frozen={YAWS[self.frozen]}" if wanted.straight else f"joints {name}"
        step += f" speed={wanted.speed:g}" if wanted.speed else ""
        texts = plan.texts._replace(
            program=self._program_with(step), points=self._points_with(name)
        )
        await self._edit(texts, self.cursor + 1)
        return {"step": step}

    # Editing.

    @action(moves=False, needs_link=False)
    async def insert(self, wanted: Insert) -> None:
        """Insert a step at the cursor."""
        plan = self.loaded
        texts = plan.texts._replace(program=self._program_with(wanted.text))
        steps = read_program(texts.name, texts.program).steps
        if len(split_lines(wanted.text)) != 1 or len(steps) != len(plan.legs) + 1:
            raise Refused("text: give one step, such as 'pause 2'")
        await self._edit(texts, self.cursor + 1)

    @action(moves=False, needs_link=False)
    async def delete(self, wanted: Delete) -> None:
        """Delete a step."""
        plan = self.loaded
        if wanted.step > len(plan.legs):
            raise Refused(f"step: the program has only {len(plan.legs)} steps")
        lines = split_lines(plan.texts.program)
        del lines[plan.legs[wanted.step - 1].step.line - 1]
        cursor = self.cursor - (wanted.step <= self.cursor)
        await self._edit(plan.texts._replace(program=_joined(lines)), cursor)

    @action(moves=False, needs_link=False)
    async def undo(self) -> None:
        """Take back the last edit."""
        if not (self.plan and self._history):
            raise Refused("there is no edit to take back")
        await self._edit(*self._history[-1], undoing=True)

    async def _edit(self, texts: Texts, cursor: int, *, undoing: bool = False) -> None:
        with self._editing("an edit"):
            before = self.loaded.texts
            plan = await self._planned(texts._replace(frames=self.frames_text), self.shift)
            stored = self._stored(before.name)
            if list(map(split_lines, stored[:3])) != list(map(split_lines, before[:3])):
                raise Refused(f"the files of {before.name} have changed on disk; load it again")
            if undoing:
                self._history.pop()
            else:
                self._history.append((before, self.cursor))
            await self._save(plan, cursor)

    async def _save(self, plan: Plan, cursor: int) -> None:
        files = {
            f"{plan.program.points}.points": plan.texts.points,
            f"{plan.texts.name}.program": plan.texts.program,
        }
        # In this order, a power cut between the two never leaves a step without its point.
        fewer_points = self.plan is not None and len(plan.points) < len(self.plan.points)
        for file in reversed(files) if fewer_points else files:
            self.store.write(file, files[file])
        self.adopt(plan, self._mark_in(plan, cursor))
        await self.store.saved()

    async def _planned(self, texts: Texts, shift: Shift) -> Plan:
        return await self.compute(plan_program, self.options, texts, shift)

    async def _hold_still(self, shift: Shift) -> None:
        if any(shift):
            raise Refused("points are taught without an offset; set it to zero")
        self.require_idle()
        await self.come_to_rest()

    @contextlib.contextmanager
    def _editing(self, what: str) -> Iterator[None]:
        """No motion and no other edit may begin until the new plan stands."""
        self.require_idle()
        with self.busy_with(what):
            yield

    @property
    def frames_text(self) -> str:
        return self.store.read(FRAMES_FILE) or ""

    @property
    def _own_shift(self) -> Shift:
        return NO_SHIFT if self.inherited else self.shift

    def _plan_for_this_unit(self) -> Plan:
        self.move_mark(self.itinerary.mark)
        self.itinerary.require_unit(self.cursor)
        return self.loaded

    def _mark_in(self, plan: Plan | None, cursor: int) -> Mark:
        """An edit elsewhere keeps how far the boom has come on the step at the cursor."""
        if not (plan and self.plan):
            return Mark(cursor)
        old, new = self.plan.legs[self.cursor :][:1], plan.legs[cursor:][:1]
        same = [leg.step.order for leg in old] == [leg.step.order for leg in new]
        mark = Mark(cursor)
        if same:
            along = min(self.mark.along, new[0].track.length) if new else 0.0
            mark = self.mark._replace(cursor=cursor, along=along)
        correctable = plan.shiftable and plan.frozen == self.plan.frozen
        return mark if correctable else mark._replace(correction=NO_SHIFT)

    def _forget(self, name: str, kind: str) -> None:
        """A program whose file is replaced leaves memory, so that the old text is never run."""
        if kind == "csv":
            return
        plan = self.plan
        its_own = plan and name == (plan.texts.name if kind == "program" else plan.program.points)
        if its_own or self.activity in ("load", "teach"):
            self.require_idle()
            self.adopt(None, Mark())

    def _point_here(self, name: str) -> str:
        return point_line(name, dict(zip(self.machine.names, self.origin, strict=True)))

    def _points_with(self, name: str) -> str:
        lines = split_lines(self.loaded.texts.points)
        if known := self.loaded.points.get(name):
            _, mark, comment = lines[known.line - 1].partition("#")
            lines[known.line - 1] = f"{self._point_here(name)}  {mark}{comment}".rstrip()
            return _joined(lines)
        return _joined([*lines, self._point_here(name)])

    def _program_with(self, step: str) -> str:
        plan = self.loaded
        lines = split_lines(plan.texts.program)
        ahead = plan.legs[self.cursor :]
        lines.insert(ahead[0].step.line - 1 if ahead else len(lines), step)
        return _joined(lines)

    def _stored(self, name: str) -> Texts:
        text = self._read(name, "program")
        points = read_program(name, text).points
        return Texts(name, text, self._read(points, "points"), self.frames_text)

    def _read(self, name: str, kind: str) -> str:
        self._require_stored(name, kind)
        return self.store.read(f"{name}.{kind}") or ""

    def _require_stored(self, name: str, kind: str) -> None:
        if name not in (names := self._names(kind)):
            raise Refused(f"there is no {name}.{kind}; {suggest(name, names)}")

    def _names(self, kind: str) -> list[str]:
        parts = (file.rpartition(".") for file in self.store.names())
        return [name for name, _, ending in parts if ending == kind]


def _joined(lines: list[str]) -> str:
    return "\n".join(lines) + "\n"

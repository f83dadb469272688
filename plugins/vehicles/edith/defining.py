"""The commands that define tool points and frames."""

from typing import Any

from gateway.sdk import Refused, action, query, suggest

from .commands import DefineFrame, DefineTool, Named, Where
from .frames import frame_named, from_world, tool_named
from .kinematics import Place, Tool
from .language import FRAMES_FILE, header, point_line, read_frames, split_lines
from .teaching import Teaching


class Defining(Teaching):
    @action(moves=False, needs_link=False, alters=True)
    async def define_tool(self, wanted: DefineTool) -> None:
        """Name a point that the flange carries, for moves and jogs to steer by."""
        tool = Tool(wanted.forward, wanted.right, wanted.down)
        await self._define(wanted, f"tool {point_line(wanted.name, tool._asdict())}")

    @action(moves=False, alters=True)
    async def define_frame(self, wanted: DefineFrame) -> dict[str, float]:
        """Name an origin and a heading, in which places can then be given."""
        given = {key: getattr(wanted, key) for key in Place._fields}
        if wanted.tool and None not in (wanted.north, wanted.east):
            raise Refused("tool: it only stands in for a north or an east that is left out")
        self.require_idle()
        await self.come_to_rest()
        here = self.where(Where(tool=wanted.tool))
        values = {key: here[key] if value is None else value for key, value in given.items()}
        await self._define(wanted, f"frame {point_line(wanted.name, values)}")
        return values

    @action(moves=False, needs_link=False)
    async def undefine(self, wanted: Named) -> None:
        """Delete a tool point or a frame that the program in memory does not use."""
        if wanted.name not in (known := read_frames(self.frames_text)):
            raise Refused(
                f"there is no tool or frame '{wanted.name}'; {suggest(wanted.name, known)}"
            )
        await self._rewrite(wanted.name, [])

    @query(needs_link=False)
    def definitions(self) -> dict[str, Any]:
        """The tool points and the frames."""
        known = read_frames(self.frames_text)
        return {
            word: {name: d.value._asdict() for name, d in known.items() if type(d.value) is kind}
            for word, kind in (("tools", Tool), ("frames", Place))
        }

    @query
    def where(self, wanted: Where) -> dict[str, float]:
        """The north, east and heading of a tool point, in a frame."""
        frames = self.frames_for(wanted.tool, wanted.frame)
        kinematics = self.router.with_tool(tool_named(frames, wanted.tool)).kinematics
        place = kinematics.place(self.status.position)
        return from_world(frame_named(frames, wanted.frame), place)._asdict()

    async def _define(self, wanted: DefineTool | DefineFrame, line: str) -> None:
        if not wanted.replace and wanted.name in read_frames(self.frames_text):
            raise Refused(f"'{wanted.name}' exists; add replace=true to overwrite it")
        await self._rewrite(wanted.name, [line])

    async def _rewrite(self, name: str, new: list[str]) -> None:
        """As an edit: it is kept only if the program in memory can still be planned."""
        with self._editing("an edit"):
            text = self.frames_text
            lines = split_lines(text or header("frames"))
            known = read_frames(text).get(name)
            at = known.line - 1 if known else len(lines)
            lines[at : at + 1] = new
            text = "\n".join(lines) + "\n"
            read_frames(text)
            if self.plan:
                plan = await self._planned(self.plan.texts._replace(frames=text), self.shift)
                self.adopt(plan, self._mark_in(plan, self.cursor))
            self.store.write(FRAMES_FILE, text)
            await self.store.saved()

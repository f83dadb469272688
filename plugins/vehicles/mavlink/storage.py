"""The commands that put a mission or a fence on board, and read one back."""

import math
from collections.abc import Sequence
from typing import Any

from gateway.sdk import Args, Failed, Job, Refused, action, query

from .equipment import Equipment
from .items import MAX_CORNERS, as_waypoints, difference, fence_items, mission_items
from .messages import Fields
from .route import require_named_outputs
from .settings import DownloadMission, UploadMission
from .transfers import Progress

FENCE_POLYGONS, FENCE_HOLDS = 4, 2  # A bit of FENCE_TYPE, and a rover's FENCE_ACTION.
HALF_WRITTEN = (
    "the mission on board may now be part old and part new; upload one again before it is run"
)


class Storage(Equipment):
    def start(self) -> None:
        super().start()
        self._mission: list[Fields] = []
        """As it was last read from the vehicle."""
        self._mission_read_at = -math.inf
        self._half_written = False
        self._mission_speed: float | None = None
        """What the last `run_mission` was given."""
        self._setting_out = 0
        """Commands that have had the mission checked, and are about to start it."""

    def check(self, name: str, args: Args) -> None:
        super().check(name, args)
        if isinstance(args, UploadMission):
            require_named_outputs(mission_items(args.text), self.options)
            in_auto = self._target.armed and self._target.mode == "auto"
            if self._setting_out or (in_auto and not self._mission_has_ended):
                raise Refused(
                    "the vehicle is in auto, or about to be, and would set off; stop it first"
                )
        elif name == "upload_fence":
            self._fence()

    @action(moves=False, alters=True)
    async def upload_mission(self, wanted: UploadMission, job: Job) -> dict[str, int]:
        """Replace the mission with a `.plan` or `.waypoints` file's, and read it back."""
        items = mission_items(wanted.text)
        job.caveat("the old mission is still on board")
        async with self._transfers.turns:
            old = await self._read_mission(lambda share: job.progress(share / 3, "reading the old"))
            self._mission_speed = None
            was_whole, self._half_written = not self._half_written, True
            job.caveat(HALF_WRITTEN)
            try:
                await self._write_mission(items, job)
                self._half_written = False
            except Failed:
                if await self._put_back(old, job):
                    self._half_written = not was_whole
                    job.caveat("the old mission is still on board")
                raise
            finally:
                self.set_alarm("mission_incomplete", HALF_WRITTEN if self._half_written else None)
        job.progress(1.0, "read back")
        return {"items": len(items) - 1}

    @query
    async def download_mission(self, wanted: DownloadMission, job: Job) -> dict[str, Any]:
        """Read the mission that is on board, or the autopilot's fence or rally points."""
        async with self._transfers.turns:
            if wanted.kind == "mission":
                items = await self._read_mission(job.progress)
            else:
                items = await self._transfers.download(wanted.kind, job.progress)
        return {"items": items, "text": as_waypoints(items)}

    @action(moves=False, alters=True)
    async def upload_fence(self, job: Job) -> dict[str, Any]:
        """Copy the geofence into the autopilot's own, read it back, and turn that on."""
        items, parameters = self._fence(), self._parameters
        job.caveat("the autopilot's own fence may be the old or the new; send upload_fence again")
        async with self._transfers.turns:
            refusal = await self._transfers.upload(
                "fence", items, lambda share: job.progress(share / 2)
            )
            found = await self._transfers.download("fence")
        if fault := difference(items, found, first=0):
            raise Failed(refusal or f"the fence was read back, and {fault}")
        # A fence that was off has a circle about its home too, which nobody has asked for.
        was_on = await self._dialogues.read_parameter(self._target, "FENCE_ENABLE")
        kinds = await self._dialogues.read_parameter(self._target, "FENCE_TYPE") if was_on else 0
        await parameters.write("FENCE_TYPE", round(kinds or 0) | FENCE_POLYGONS)
        if self._target.dives:
            self.warn("ArduSub refuses a goal outside its fence, but only reports a breach")
        else:
            await parameters.write("FENCE_ACTION", FENCE_HOLDS)
        await parameters.write("FENCE_ENABLE", 1)
        return {"corners": len(items), "on_breach": "report" if self._target.dives else "hold"}

    @property
    def _mission_has_ended(self) -> bool:
        raise NotImplementedError

    def _fence(self) -> list[Fields]:
        shapes = self.fence_shapes()
        if not shapes:
            raise Refused(
                "this vehicle has no geofence with an outline, so there is none to upload"
            )
        for shape in shapes:
            if len(shape.points) > MAX_CORNERS:
                count = len(shape.points)
                raise Refused(
                    f"{shape.where} has {count} corners, and ArduPilot takes {MAX_CORNERS}"
                )
        return fence_items(shapes)

    async def _read_mission(self, progress: Progress = lambda _: None) -> list[Fields]:
        self._mission_read_at = -math.inf
        self._mission = await self._transfers.download("mission", progress)
        self._mission_read_at = self.now
        return self._mission

    async def _write_mission(self, items: Sequence[Fields], job: Job) -> None:
        self._mission_read_at = -math.inf
        refusal = await self._transfers.upload(
            "mission", items, lambda share: job.progress((1 + share) / 3, "writing")
        )
        found = await self._read_mission(
            lambda share: job.progress((2 + share) / 3, "reading back")
        )
        if fault := difference(items, found, first=1):
            raise Failed(refusal or f"the mission was read back, and {fault}")

    async def _put_back(self, old: list[Fields], job: Job) -> bool:
        """ArduPilot overwrites its mission item by item, so a failure leaves a mixture."""
        try:
            if (await self._read_mission())[1:] != old[1:]:
                await self._write_mission(old, job)
        except Failed:
            return False
        return True

"""The core's hold on the nursery, from which it has its children forked."""

import contextlib
import ctypes
import itertools
import os
import signal
import subprocess
from collections.abc import Callable
from pathlib import Path

import msgspec

from gateway.config.plan import HelperPlan, Part, VehiclePlan
from gateway.core.forked import Forked
from gateway.core.launch import launch
from gateway.core.readers import Readers
from gateway.process.nursery import Order

ORDERS_BYTES = 1 << 20
_PR_SET_CHILD_SUBREAPER = 36
_THIS_THREADS_ONLY = 0x20000000
"""`__WNOTHREAD`: a process that a lane has started is waited for there."""


class Nursery:
    def __init__(self, run_dir: Path, readers: Readers) -> None:
        self._run_dir, self._readers = run_dir, readers
        self._numbers = itertools.count(1)
        self._current: subprocess.Popen[bytes] | None = None
        self._served: set[str] = set()
        self._nurseries: dict[int, subprocess.Popen[bytes]] = {}
        self._children: dict[Forked, subprocess.Popen[bytes]] = {}
        _adopt_orphans()

    def fork(
        self, module: str, label: str, plan: VehiclePlan | HelperPlan, hear: Callable[..., None]
    ) -> Forked:
        """Raises `OSError`."""
        number, nursery = next(self._numbers), self._current or self._start()
        address = self._run_dir / f"child-{number}"
        simulated = isinstance(plan, VehiclePlan) and plan.link_plugin is None
        title = f"gateway: {label}#{number}"
        order = Order(module, title, str(address), _built_in(plan), simulated)
        line, child = msgspec.json.encode(order) + b"\n", Forked(address, self._readers, hear)
        assert nursery.stdin
        try:
            if nursery.stdin.write(line) != len(line):
                raise OSError("the nursery takes no more orders")
        except OSError:
            child.kill()
            self.end()
            raise
        self._children[child], child.is_routine = nursery, label in self._served
        self._served.add(label)
        return child

    def dismiss(self) -> None:
        """It ends once it has carried out its orders. The next order starts a new one."""
        if self._current and self._current.stdin:
            self._current.stdin.close()
        self._current = None
        self._served.clear()

    def end(self) -> None:
        """At once, with its orders undone."""
        for pid in self._nurseries:
            os.kill(pid, signal.SIGKILL)  # `Popen.kill` would reap it.
        self.dismiss()

    def reap(self) -> None:
        """Give each child that has ended its exit status. What they left behind is reaped too."""
        ended: dict[int | None, int] = {}
        with contextlib.suppress(ChildProcessError):
            while (found := os.waitpid(-1, os.WNOHANG | _THIS_THREADS_ONLY))[0]:
                ended[found[0]] = os.waitstatus_to_exitcode(found[1])
        for pid in [pid for pid in self._nurseries if pid in ended]:
            self._nurseries.pop(pid).returncode = ended[pid]
        if self._current and self._current.returncode is not None:
            self.dismiss()
        for child, nursery in list(self._children.items()):
            if child.pid in ended:
                child.exit_status = ended[child.pid]
            elif child.pid is None and nursery.returncode:
                child.kill()
            if child.exit_status is not None:
                del self._children[child]

    def _start(self) -> "subprocess.Popen[bytes]":
        self._current = nursery = launch(
            "gateway.process.nursery", stdin=subprocess.PIPE, bufsize=0, pipesize=ORDERS_BYTES
        )
        assert nursery.stdin
        os.set_blocking(nursery.stdin.fileno(), False)
        self._nurseries[nursery.pid] = nursery
        return nursery


def _built_in(plan: VehiclePlan | HelperPlan) -> list[tuple[str, Part]]:
    """A link, a logger or a service may bring a library with threads, so none is listed."""
    if not isinstance(plan, VehiclePlan):
        return []
    parts = [("vehicles", plan.plugin), *(("interlocks", p) for p in plan.interlocks.values())]
    return [
        (kind, Part(part.type, part.origin, {}))
        for kind, part in parts
        if part.origin.kind == "built-in"
    ]


def _adopt_orphans() -> None:
    arguments = map(ctypes.c_ulong, (1, 0, 0, 0))
    if ctypes.CDLL(None, use_errno=True).prctl(_PR_SET_CHILD_SUBREAPER, *arguments):
        cause = os.strerror(ctypes.get_errno())
        raise OSError(f"this system does not let the gateway adopt its own processes: {cause}")

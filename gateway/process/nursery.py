"""The process from which the core's children are forked, so that they share what it has imported.

It holds no socket, thread or user's plugin. It reads orders from its standard input, and ends
with that. A child does not depend on it once forked.
"""

import contextlib
import gc
import importlib
import os
import sys
import traceback
from typing import NoReturn

import msgspec

from gateway.config.plan import Part


class Order(msgspec.Struct):
    module: str
    """Its `main` is the child's work."""
    title: str
    address: str
    """Where the core waits for the child."""
    built_in: list[tuple[str, Part]]
    """The plugins to import before the fork, each with its kind."""
    simulated: bool


def main() -> None:
    gc.disable()  # A collection leaves holes in shared pages, and each child would fill them.
    with os.fdopen(os.dup(0), "rb") as orders:
        os.dup2(nothing := os.open(os.devnull, os.O_RDONLY), 0)
        os.close(nothing)
        for line in orders:
            order = msgspec.json.decode(line, type=Order)
            _import_ahead(order)
            gc.freeze()
            if (go_between := os.fork()) == 0:
                os.close(orders.fileno())
                _orphan(order)
            if os.waitpid(go_between, 0)[1]:
                os._exit(1)
    os._exit(0)


def _import_ahead(order: Order) -> None:
    from gateway.config.discovery import load_class
    from gateway.sdk.lazy import resolve

    with contextlib.suppress(ImportError):  # A title for `ps` is not worth failing for.
        importlib.import_module("setproctitle")
    importlib.import_module(order.module)
    for kind, part in order.built_in:
        with contextlib.suppress(Exception):  # The child meets it again, and reports it.
            plugin = load_class(kind, part)
            if order.simulated and kind == "vehicles":
                resolve(plugin.simulator)


def _orphan(order: Order) -> NoReturn:
    """Fork again and leave, so that the core adopts the child, and sees how it ends."""
    try:
        if os.fork() == 0:
            _live(order)
        os._exit(0)
    except BaseException:
        traceback.print_exc()
        os._exit(1)


def _live(order: Order) -> NoReturn:
    from gateway.process.life import run_child

    os.setsid()  # Ctrl-C is for the core, which ends its children in order.
    if titles := sys.modules.get("setproctitle"):
        titles.setproctitle(order.title)
    gc.enable()
    run_child(sys.modules[order.module].main, order.address)


if __name__ == "__main__":
    main()

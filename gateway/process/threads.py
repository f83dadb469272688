"""A process with a dead thread would look well and do part of its job, so it ends instead."""

import logging
import os
import threading

THREAD_DIED = 70
"""The exit status. What supervises the process stops its vehicle, and starts another."""

log = logging.getLogger("gateway")


def supervise_threads() -> None:
    """Covers every thread of this process, a plugin's and a library's too."""
    threading.excepthook = _end_process


def _end_process(death: threading.ExceptHookArgs) -> None:
    if isinstance(death.exc_value, SystemExit) and not death.exc_value.code:  # It has finished.
        return
    try:
        name = death.thread.name if death.thread else "unknown"
        log.error("the thread '%s' died, so this process ends", name, exc_info=death.exc_value)
        logging.shutdown()
    finally:
        os._exit(THREAD_DIED)

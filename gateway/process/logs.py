"""The daemon's own log. Writing it never blocks: a paused terminal must not delay a stop."""

import contextlib
import json
import logging
import os
import queue
import threading
import time

from gateway.text import printable

MAX_WAITING_LINES = 1000


class _Handler(logging.Handler):
    def __init__(self, source: str, as_json: bool) -> None:
        super().__init__()
        self._source, self._as_json = source, as_json
        self._lines: queue.Queue[str] = queue.Queue(MAX_WAITING_LINES)
        threading.Thread(target=self._write_lines, daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(self.format(record))

    def format(self, record: logging.LogRecord) -> str:
        level, message = record.levelname.lower(), record.getMessage()
        trace = logging.Formatter().formatException(record.exc_info) if record.exc_info else ""
        if self._as_json:
            entry = {"t": record.created, "level": level, "source": self._source}
            return json.dumps({**entry, "message": message} | ({"trace": trace} if trace else {}))
        clock = time.strftime("%H:%M:%S", time.localtime(record.created))
        lines = [f"{clock} {level:<7} {self._source}: {message}", *trace.splitlines()]
        return "\n    ".join(map(printable, lines))

    def flush(self) -> None:
        with self._lines.all_tasks_done:
            self._lines.all_tasks_done.wait_for(lambda: not self._lines.unfinished_tasks, 0.2)

    def _write_lines(self) -> None:
        while True:
            line = self._lines.get()
            with contextlib.suppress(OSError):
                os.write(2, f"{line}\n".encode(errors="backslashreplace"))
            self._lines.task_done()


def start_logging(source: str, log_format: str) -> None:
    logging.basicConfig(handlers=[_Handler(source, log_format == "json")], force=True)
    logging.getLogger("gateway").setLevel(logging.INFO)

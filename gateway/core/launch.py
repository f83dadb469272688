"""Starting another Python for one of the gateway's own modules."""

import os
import subprocess
import sys
from typing import Any


def launch(module: str, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        start_new_session=True,  # Ctrl-C is for the core, which ends the others in order.
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        **options,
    )

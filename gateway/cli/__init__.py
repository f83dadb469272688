"""The `gateway` command."""

import io
import os
import sys

from gateway.cli.shortcuts import find_shortcut
from gateway.errors import ConfigError, GatewayError
from gateway.text import printable


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # An ASCII terminal has no `²`.
    try:
        if shortcut := find_shortcut(sys.argv[1:]):
            shortcut()
        else:
            from gateway.cli.app import app

            app(prog_name="gateway")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    except KeyboardInterrupt:
        sys.exit(130)
    except ModuleNotFoundError as error:
        from gateway.cli.installation import explain_missing

        print(f"gateway: {explain_missing(error.name or '')}", file=sys.stderr)
        sys.exit(2)
    except (GatewayError, OSError) as error:
        message = str(error)
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}"
        for line in message.splitlines():
            print(f"gateway: {printable(line)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, ConfigError) else 1)

"""Reading recordings."""

import typer

app = typer.Typer(no_args_is_help=True, help="Read, export and repair recordings.")

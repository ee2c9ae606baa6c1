"""The `hwlp` command. Each module of this package defines the subcommand of its own name.

Modules import the statistics inside their command, which keeps `--help` quick.
"""

import atexit
import gc
import importlib
import io
import os
import pkgutil
import sys
from typing import Any

import click

from hwlp.cli import _flags


class _Commands(_flags.Command, click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [m.name for m in pkgutil.iter_modules(__path__) if not m.name.startswith("_")]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{__name__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        # A Windows pipe cannot hold every letter of a column's name. Those are shown as escapes.
        if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "backslashreplace":
            sys.stdout.reconfigure(errors="backslashreplace")
        return super().invoke(ctx)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="hwlp", prog_name="hwlp")
def main() -> None:
    """Design, schedule and analyze switchback experiments, and reproduce the paper."""


def run() -> None:
    """The command in a process of its own, which it tunes for a short life."""
    # The matrices are small, so more threads only wait for each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The garbage collector would search the imported libraries again and again, and at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    main(prog_name="hwlp")

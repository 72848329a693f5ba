"""The `lcusim` command. Commands import the library only when they run, to keep `--help` quick."""

import warnings
from typing import Any

import click

from lcusim import __version__
from lcusim.cli.compile import compile_command
from lcusim.cli.inspect import inspect
from lcusim.cli.plan import plan
from lcusim.cli.report import report
from lcusim.cli.run import run
from lcusim.cli.status import status
from lcusim.errors import InputError


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)


def _show_warning(message: Warning | str, *_where: Any, **_named: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(
    cls=_Commands,
    commands=[run, status, report, compile_command, plan, inspect],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="lcusim")
def main() -> None:
    """Simulate Hamiltonians by linear combinations of unitaries, on models of Google's chips."""

"""The `lcusim` command. Commands import the library only when they run, to keep `--help` quick."""

from typing import Any

import click

from lcusim import __version__
from lcusim.cli.inspect import inspect
from lcusim.cli.plan import plan
from lcusim.cli.report import report
from lcusim.cli.run import run
from lcusim.cli.status import status
from lcusim.errors import InputError


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="lcusim")
def main() -> None:
    """Simulate Hamiltonians by linear combinations of unitaries, on models of Google's chips."""


main.add_command(plan)
main.add_command(report)
main.add_command(inspect)
main.add_command(run)
main.add_command(status)

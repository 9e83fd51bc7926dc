"""The `bbopt` command. Each subcommand imports what it needs when it is called, so that all start at once."""

import click

from bbopt.cli.check import check
from bbopt.cli.drive import resume, run, screen, stop, sweep
from bbopt.cli.exits import Commands
from bbopt.cli.look import predict, report, status
from bbopt.cli.start import init, schema
from bbopt.cli.tolerance import tolerance


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="bbopt", message="%(prog)s %(version)s")
def main() -> None:
    """Optimize an expensive simulator: few simulations, no wrapper script, none lost.

    \b
    Exit codes:
      0    finished, or paused as asked
      1    no feasible design, a simulator that does not work, or another failure
      2    bad usage or input
      75   another driver holds the run directory
      130  and 143: SIGINT and SIGTERM
    """


for command in (init, check, screen, sweep, run, resume, status, stop, report, tolerance, predict, schema):
    main.add_command(command)

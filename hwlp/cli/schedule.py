from pathlib import Path

import click

from hwlp.cli import _flags
from hwlp.cli._options import FILE, check_outputs


@click.command("schedule", cls=_flags.Command)
@click.argument("plan", type=FILE)
@click.option("--start", required=True, metavar="TIME", help="Such as 2027-03-01T00:00.")
@click.option("--tz", metavar="ZONE", help="The local clock, such as Europe/London.")
@click.option("--seed", type=int, help="Seed of the draw, unless the plan records one.")
@click.option("--out", required=True, type=FILE, help="The CSV file to write.")
@click.option("--force", is_flag=True, help="Replace an existing schedule.")
def command(
    plan: Path, start: str, tz: str | None, seed: int | None, out: Path, force: bool
) -> None:
    """Draw a plan's assignment and write it as a schedule.

    To screen the draw for balance and spells, make the plan with `hwlp design --screen`. Screening
    changes the design that the analysis redraws from, so it has to be in the plan.
    """
    check_outputs([out], [plan])
    from hwlp.experiment.planning.scheduling import schedule

    drawn = schedule(plan, start=start, tz=tz, seed=seed)
    drawn.save(out, force=force)
    _flags.echo(f"{drawn}\nWrote {out}.")

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hwlp._files import refuse_overwrite
from hwlp.cli import _flags, _options
from hwlp.cli._options import FILE

if TYPE_CHECKING:
    from hwlp.experiment.planning.plan import Plan
    from hwlp.experiment.report.display import NextStep

EXAMPLES = """\b
Examples:
  hwlp design --target delayed
  hwlp design history.csv --target delayed --periods "8 weeks" --out plan.json
  hwlp design history.csv --target cumulative --detect 2% --out plan.json
  hwlp design cities.csv --unit city --across paired --target cumulative
"""


class _Command(_flags.Command):
    """Keeps its arguments as they were typed, to repeat them in the next step."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["hwlp.typed"] = list(args)
        return super().parse_args(ctx, args)


@click.command("design", cls=_Command, epilog=EXAMPLES)
@click.argument("file", required=False, type=FILE)
@_options.targets
@click.option(
    "--buffer",
    metavar="N|auto",
    help="Extra lags to estimate but not report; auto needs --tail-size [default: 0].",
)
@click.option(
    "--periods",
    metavar="N|DURATION",
    help='The length, such as 2688 or "8 weeks" [default: the history\'s, else a year].',
)
@click.option(
    "--detect",
    metavar="AMOUNT|N%",
    help="The smallest effect worth finding, such as 0.5 or 2%. It sets the length, or checks "
    "--periods.",
)
@click.option(
    "--period",
    metavar="DURATION",
    help="One period, for --aggregate or with no dates [default: FILE's own, else 30min].",
)
@click.option(
    "--across",
    type=click.Choice(["shared", "independent", "paired"]),
    help="With --unit: one schedule for all, one each, or one for each matched pair on opposite "
    "arms. Spillover between units biases the last two [default: shared].",
)
@click.option("--noise-sd", type=float, help="With no FILE, the noise's SD [default: 1].")
@click.option("--share", type=float, help="The fraction of periods treated [default: 0.5].")
@click.option("--r-min", type=float, help="The lowest persistence [default: -0.7].")
@click.option("--r-max", type=float, help="The highest persistence [default: 0.7].")
@click.option(
    "--max-run-hours",
    type=float,
    help="Cap the mean length of a treated spell. It replaces the default --r-max.",
)
@click.option(
    "--estimator",
    type=click.Choice(["ols", "forecast", "whitened"]),
    help="Least squares; net of a forecast learned from FILE; or whitened, a bet that the effect "
    "has ended by the last lag [default: ols].",
)
@click.option("--order", type=int, help="Lags of the whitening filter [default: cross-validated].")
@click.option(
    "--design",
    type=click.Choice(["markov", "runs"]),
    help="A Markov chain, or optimized spell lengths [default: markov].",
)
@click.option("--shortest-run", type=int, help="For runs: fewest periods in a spell [default: 1].")
@click.option(
    "--longest-run",
    type=int,
    help="The most periods in a spell: built into runs [default: 24], screened for markov.",
)
@click.option("--max-condition", type=float, help="For runs: conditioning cap [default: 1000].")
@click.option(
    "--min-entropy", type=float, help="For runs: least bits in a spell's length [default: 1]."
)
@click.option(
    "--tail-size",
    type=float,
    help="Guard against effects past the horizon with this root sum of squares, in the outcome's "
    "units. The paper's M0 is this times the root of --periods.",
)
@click.option("--tail-length", type=int, help="How many such lags [default: 24].")
@click.option("--screen", is_flag=True, help="Screen schedules for balance and spells.")
@click.option("--max-imbalance", type=float, help="Screen: largest calendar imbalance, in SDs.")
@click.option("--min-spells", type=int, help="Screen: fewest treated spells.")
@click.option("--assignment-seed", type=int, help="Record the schedule's seed in the plan.")
@click.option("--alpha", type=float, help="The test's level [default: 0.05].")
@click.option("--power", type=float, help="Power for the detectable effect [default: 0.8].")
@click.option(
    "--alternatives/--no-alternatives", default=True, help="Compare other methods [default: yes]."
)
@click.option("--replays", type=int, help="Replays on the history [default: 200 to 1000]; 0 skips.")
@click.option("--unit", metavar="COL", help="The column that names the unit, such as a city.")
@_options.average
@_options.reading
@click.option("--out", type=FILE, help="Write the plan, as JSON.")
@click.option("--force", is_flag=True, help="Replace an existing plan.")
@_options.output
def command(
    file: Path | None,
    out: Path | None,
    force: bool,
    report: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Choose how to switch the treatment, for what you will report.

    FILE is a history of the outcome without treatment (CSV, TSV, xlsx or Parquet). With none,
    the answer is the paper's closed form for uncorrelated noise.
    """
    _options.check_outputs([out, report], [file])
    _options.check_report(report)
    if out is not None and not force:
        refuse_overwrite([out])
    if str(options["buffer"]).isdecimal():
        options["buffer"] = int(options["buffer"])
    if not (out or report or as_json):
        options["alternatives"] = False  # the printed summary leaves them out
    from hwlp.experiment.planning.design import design

    plan = _options.with_flags(design(file, **_options.arguments(options)))
    if out is not None:
        plan.save(out, force=force)
    _options.show(plan, report, as_json, [out], _next_step(plan, out))


def _next_step(plan: "Plan", out: Path | None) -> "NextStep":
    """Draw the schedule of a plan that was saved, or else save the plan."""
    from hwlp.experiment.report.display import NextStep
    from hwlp.experiment.report.next_step import example_start, example_zone, instruction

    if out is None:
        typed = click.get_current_context().meta["hwlp.typed"]
        again = ["hwlp", "design", "--out", _unused("plan", ".json"), *typed]
        return NextStep("Next, save the plan:", _flags.command_line(again))
    saved = f"./{out}" if str(out).startswith("-") else str(out)  # or it would read as an option
    line = [
        "hwlp",
        "schedule",
        saved,
        "--start",
        example_start(plan),
        "--tz",
        example_zone(plan),
    ]
    if plan.assignment_seed is None:
        line += ["--seed", "1"]
    line += ["--out", _unused("schedule", ".csv")]
    return NextStep(instruction(plan), _flags.command_line(line))


def _unused(stem: str, suffix: str) -> str:
    """A file name that is free in the working folder."""
    name, numbers = stem + suffix, count(2)
    while Path(name).exists():
        name = f"{stem}-{next(numbers)}{suffix}"
    return name

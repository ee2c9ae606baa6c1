"""Options and output shared by the design and analyze commands."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from hwlp.cli._flags import as_flags
from hwlp.core.errors import InputError

FILE = click.Path(dir_okay=False, path_type=Path)


def stack(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def apply(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


targets = stack(
    click.option(
        "--target",
        multiple=True,
        metavar="NAME",
        help="immediate, cumulative, delayed, rebound or alternating. Repeat it for several; the "
        "first is primary.",
    ),
    click.option(
        "--weights",
        multiple=True,
        metavar="LIST",
        help="A target of your own, as weights from lag 0, such as 0,0,1,1,1. These follow any "
        "--target.",
    ),
    click.option(
        "--horizon",
        metavar="N|DURATION",
        help="The last lag, such as 8 or 4h [default: 8 for a name, else the weights' last].",
    ),
)

average = click.option(
    "--average",
    type=click.Choice(["total", "percentages"]),
    help="With many units: the effect on their total, or the average of their percentage effects "
    "[default: total, unless a plan sets it].",
)

reading = stack(
    click.option("--time", metavar="COL", help="The time column, or DATE,CLOCK."),
    click.option("--outcome", metavar="COL", help="The outcome column."),
    click.option(
        "--controls",
        metavar="auto|none|LIST",
        help="Calendar effects (slot, hour, weekday, weekend, weekhour, weekslot, month) and "
        "columns of the file [default: auto, unless a plan sets them].",
    ),
    click.option("--tz", metavar="ZONE", help="The file's clock, such as Europe/London or UTC."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="For 01/02/2024."),
    click.option("--decimal", type=click.Choice([".", ","]), help="For 1.234 or 1,234."),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1252."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option(
        "--stamps",
        type=click.Choice(["start", "end"]),
        help="Which end of its period a timestamp marks [default: start].",
    ),
    click.option(
        "--running-total",
        is_flag=True,
        default=None,
        help="The outcome is a running total, such as a meter's register.",
    ),
    click.option(
        "--cumulative-sum",
        is_flag=True,
        default=None,
        help="The outcome is a running total that includes its row's own period.",
    ),
    click.option("--treated", metavar="LABEL", help="The treated arm's label in the log."),
    click.option(
        "--aggregate",
        type=click.Choice(["sum", "mean", "count", "hold"]),
        help="Gather rows into the periods of --period or of the plan. hold: a log of changes.",
    ),
    click.option("--per", metavar="COL", help="The denominator, for a ratio of sums."),
)

output = stack(
    click.option("--seed", type=int, help="Seed of the simulations [default: 0]."),
    click.option("--report", type=FILE, help="Write a self-contained HTML report."),
    click.option("--json", "as_json", is_flag=True, help="Print JSON in place of the summary."),
)


def arguments(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, with --target and --weights joined into one list."""
    menu: list[Any] = [n.strip().lower() for text in options["target"] for n in text.split(",")]
    for text in options["weights"]:
        try:
            menu.append([float(weight) for weight in text.split(",")])
        except ValueError:
            raise InputError(
                f"--weights cannot use {text!r}. Give numbers between commas, such as 0,0,1,1,1."
            ) from None
    given = {name: value for name, value in options.items() if value is not None}
    del given["weights"]
    return given | {"target": menu or None}


def check_outputs(outputs: list[Path | None], inputs: list[Any]) -> None:
    """Refuse to write over an input or another output, which no flag allows."""
    taken = [Path(path).resolve() for path in inputs if path is not None]
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path} is both read and written, or written twice. Rename one.")
        taken.append(path.resolve())


def check_report(report: Path | None) -> None:
    """A report replaces an earlier one freely, so its name must not be a plan's or a schedule's."""
    if report is not None and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report writes a web page: end its name with .html, unlike {report}.")


def with_flags(result: Any) -> Any:
    """A copy of a plan or an analysis whose warnings name flags, to print or to save."""
    from hwlp.experiment.messages import Message

    as_typed = _respelling(result)

    def respell(text: str) -> str:
        return text.reworded(as_typed(text)) if isinstance(text, Message) else as_typed(text)

    messages: dict[str, Any] = {
        name: [respell(text) for text in getattr(result, name)]
        for name in ("warnings", "notes")
        if hasattr(result, name)
    }
    history = getattr(result, "history", None)
    if history and history.notes:
        messages["history"] = history.replace(notes=[respell(text) for text in history.notes])
    return dataclasses.replace(result, **messages)


def _respelling(result: Any) -> Callable[[str], str]:
    """`as_flags`, sparing the names of columns and files that the result records."""
    context, names = click.get_current_context(), result._names()
    return lambda text: as_flags(text, context, names)


def show(
    result: Any,
    report: Path | None,
    as_json: bool,
    written: list[Path | None],
    next_step: Any = None,
) -> None:
    respell = _respelling(result)
    if report is not None:
        result._report(report, respell, next_step)
    if as_json:
        click.echo(result.to_json(), nl=False)
    else:
        click.echo(result._text(respell, next_step))
    for path in filter(None, [*written, report]):
        click.echo(f"Wrote {path}.", err=True)

from pathlib import Path

import click


@click.command("london")
@click.argument("path", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Folder for the statistics.",
)
@click.option(
    "--tariffs",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The release's Tariffs.xlsx, to summarize the price signals too.",
)
@click.option("--outcome", metavar="COLUMN", help="The load column [default: std_mean_kwh].")
@click.option("--force", is_flag=True, help="Replace statistics that are already in the folder.")
def command(path: Path, out: Path, tariffs: Path | None, outcome: str | None, force: bool) -> None:
    """Make the London calibration statistics from the raw release or a half-hourly series.

    PATH is a download of the Low Carbon London release (a file, a zip or a folder of pieces), or
    a CSV, TSV or xlsx file with one calendar year of average household load. To run the book on
    the result, set HWLP_LONDON to the folder.
    """
    from ..london._pieces import find_download
    from ..london._release import convert
    from ..london._statistics import TARIFFS
    from ..london._summarize import read_load, summarize
    from ..london._tariffs import summarize_tariffs
    from ..london._writing import write_folder

    if download := find_download(path):
        if outcome is not None:
            raise click.UsageError("--outcome names a column of a series. Leave it out here.")
        click.echo("\n".join(convert(download, out, tariffs=tariffs, force=force)))
        return
    frame, notes = read_load(path, outcome)
    files = summarize(frame)
    if tariffs is not None:
        files[TARIFFS] = summarize_tariffs(tariffs)
    write_folder(out, files, force=force, source=path)
    for note in notes:
        click.echo(note)
    load = frame["load"]
    click.echo(
        f"{load.count():,} half-hours of {frame.index[0].year} ({load.isna().sum():,} missing): "
        f"mean {load.mean():.4f}, standard deviation {load.std():.4f}.\n"
        f"Wrote {', '.join(files)} to {out}.\n"
        "Set HWLP_LONDON to that folder to use these statistics, or to the series to replay it too."
    )

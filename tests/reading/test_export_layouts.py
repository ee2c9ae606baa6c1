"""Exports with blocks, units, row names or missing times are read exactly, or refused by name."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from hwlp.core.errors import InputError
from hwlp.experiment.messages import doubts
from hwlp.experiment.reading import read_panel, read_series

TIMES = pd.date_range("2025-01-06", periods=240, freq="h")
VALUES = np.random.default_rng(0).normal(20, 3, 240).round(2)
ROWS = [f"{time},{value}" for time, value in zip(TIMES, VALUES, strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(lines, **options):
        path = tmp_path / "data.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return read_series(path, **options)

    return read


def assert_exact(series, times=TIMES):
    assert list(series.times) == list(times)
    assert_array_equal(series.outcome, VALUES)
    assert not doubts(series.notes)


def blocks(heading, rows=ROWS):
    days = range(0, len(rows), 24)
    return [line for at in days for line in (heading.format(TIMES[at]), *rows[at : at + 24])]


@pytest.mark.parametrize(
    "heading",
    [
        '\n"Data for period starting: {} for 24 hours"\ntime,v',
        "Usage on {:%A %d %B}\ntime,v",
        "{:%Y-%m-%d}\ntime,v",
        "Meter,17\nFrom,{:%Y-%m-%d}\n\ntime,v\n,kWh",
        "Usage, by hour, in kWh\ntime,v",
    ],
)
@pytest.mark.parametrize("preamble", [[], ["Name,A customer", "Account,12"]])
def test_a_heading_above_each_block_is_skipped(read, preamble, heading):
    assert_exact(read(preamble + blocks(heading)))


def test_a_row_above_a_header_with_no_title_is_kept(read):
    assert_exact(read(["Usage", *blocks("time,v")]))


def test_a_faulty_row_above_a_heading_is_still_refused(read):
    with pytest.raises(InputError, match=r"'soon' \(line 26"):
        read(blocks("Usage\ntime,v", [*ROWS[:23], "soon,5", *ROWS[24:]]))


def test_blocks_that_cover_the_same_times_are_doubted(read):
    lines = ["Meter A", "time,v", *ROWS, "Meter B", "time,v", *ROWS]
    series = read(lines, aggregate="sum", period="2h")
    assert "If each block is a unit" in doubts(series.notes)[0]


@pytest.mark.parametrize("title", [[], ["Usage"]])
@pytest.mark.parametrize("later, odd", [("time,price,kWh", "price"), ("time,Wh,price", "Wh")])
def test_a_later_header_that_differs_is_refused(read, title, later, odd):
    rows = [f"{row},5" for row in ROWS]
    lines = [*title, "time,kWh,price", *rows[:120], *title, later, *rows[120:]]
    line = lines.index(later) + 1
    with pytest.raises(InputError, match=f"line {line}, with '{odd}' in place of 'kWh'"):
        read(lines, outcome="kWh")


def test_a_title_or_a_change_of_case_is_no_new_header(read):
    assert_exact(read(blocks("time,{:%A}\ntime,v")))
    assert_array_equal(read(["time,v", *ROWS[:9], "time,V", *ROWS[9:]]).outcome, VALUES)


def test_a_title_among_unix_times_is_refused_by_line(read):
    rows = [f"{time.timestamp():.0f},{value}" for time, value in zip(TIMES, VALUES, strict=True)]
    with pytest.raises(InputError, match=r"'Tuesday' \(line 27,.* remove the row"):
        read(blocks("{:%A}\ntime,v", rows))


@pytest.mark.parametrize("unit", [" °C", "°F", "℃", " kWh", "W", " µg/m³", " m³", " km/h", " EUR"])
def test_one_unit_in_every_cell(read, unit):
    lines = ["time,v", *(row + unit for row in ROWS)]
    assert_exact(read(lines))
    assert_exact(read([line.replace(",", ";").replace(".", ",") for line in lines]))


@pytest.mark.parametrize("usual, odd", [(" W", " kW"), (" MW", " mW"), (" °C", ""), ("", "k")])
def test_mixed_units_are_refused_by_name(read, usual, odd):
    rows = [row + (odd if at == 100 else usual) for at, row in enumerate(ROWS)]
    with pytest.raises(InputError, match=rf"{usual}' \(line 2,.*{odd}' \(line 102,.* different"):
        read(["time,v", *rows])


def test_a_unit_among_stored_numbers_is_refused():
    with pytest.raises(InputError, match=r"'1\.3 kW'.* different units"):
        read_series(pd.Series([*VALUES[:-1], "1.3 kW"], TIMES))


def test_a_control_with_a_unit_is_a_number_and_a_label_is_not():
    heat, floor = [f"{value} °C" for value in VALUES], ["1st", "2nd"] * 120
    frame = pd.DataFrame({"y": VALUES, "heat": heat, "floor": floor}, TIMES)
    controls = read_series(frame, covariates=["heat", "floor"]).covariates
    assert_array_equal(controls["heat"], VALUES)
    assert list(controls["floor"]) == floor


@pytest.mark.parametrize("word", ["unavailable", "unknown", "Unavailable"])
@pytest.mark.parametrize("unit", ["", " W"])
def test_a_sensor_that_is_away_is_missing(read, word, unit):
    rows = [row + unit for row in ROWS]
    rows[5] = f"{TIMES[5]},{word}"
    assert_array_equal(read(["time,v", *rows]).outcome, [*VALUES[:5], np.nan, *VALUES[6:]])


@pytest.mark.parametrize("every, suspect", [(2, False), (100, True)])
def test_zeros_are_suspect_unless_they_are_a_usual_state(every, suspect):
    power = np.where(np.arange(240) % every, 2000 + VALUES, 0)
    notes = read_series(pd.Series(power, TIMES)).notes
    assert any("far from the rest" in note for note in notes) == suspect


@pytest.mark.parametrize("separator", [",", "\t", ";", " "])
@pytest.mark.parametrize("name", ["{}", '"{}"', '"row{}"'])
def test_row_names_from_r(read, separator, name):
    days = pd.date_range("2025-01-06", periods=240)
    rows = [(name.format(900 + at), f"{day:%F}", str(VALUES[at])) for at, day in enumerate(days)]
    series = read([separator.join(row) for row in [('"date"', '"v"'), *rows]])
    assert_exact(series, days)
    assert (series.time_column, series.outcome_column) == ("date", "v")


def test_row_names_hidden_by_a_blank_last_column_are_refused(read):
    rows = [f"{at},{row},5," for at, row in enumerate(ROWS, 1)]
    with pytest.raises(InputError, match=r"Line 2 has more cells.* write\.csv"):
        read(["date,v,price,note", *rows], outcome="price")
    assert_exact(read(["index,time,v,price,", *rows]))


@pytest.mark.parametrize("name", ["", "id", "Unnamed: 0"])
@pytest.mark.parametrize("cell", ["", "NA", "about 5"])
def test_row_numbers_never_stand_in_for_the_outcome(read, name, cell):
    with pytest.raises(InputError, match="blank, or hold text or row numbers"):
        read([f"{name},time,v", *(f"{at},{time},{cell}" for at, time in enumerate(TIMES))])


@pytest.mark.parametrize("header", ["id,time,v", "id,when,v"])
def test_a_decimal_comma_is_not_taken_for_row_names(read, header):
    with pytest.raises(InputError, match="more cells than the header"):
        read([header, *(f"{at},{row.replace('.', ',')}" for at, row in enumerate(ROWS, 1))])


@pytest.mark.parametrize("word", ["NA", "", "null"])
@pytest.mark.parametrize("at", [0, 1, 100])
def test_a_row_with_a_missing_time_is_dropped_by_line(read, word, at):
    series = read(["time,v", *ROWS[:at], f"{word},19", *ROWS[at:]])
    assert_array_equal(series.outcome, VALUES)
    (warning,) = doubts(series.notes)
    assert f"(line {at + 2}," in warning


def test_a_missing_time_is_cited_apart_from_a_total(read):
    series = read(["time,v", *ROWS[:9], "Total,7", "NA,19", *ROWS[9:]])
    missing, total = doubts(series.notes)
    assert "'NA' (line 12," in missing
    assert "'Total' (line 11," in total


def test_many_missing_times_are_refused(read):
    with pytest.raises(InputError, match=r"over 1% of the rows, starting with 'NA' \(line 11,"):
        read(["time,v", *ROWS[:9], *["NA,19"] * 3, *ROWS[9:]])


def test_int96_times_are_doubted_only_when_taken_as_local(tmp_path):
    pytest.importorskip("pyarrow")
    path, zone = tmp_path / "data.parquet", "Asia/Tokyo"
    pd.DataFrame({"time": TIMES, "v": VALUES}).to_parquet(
        path, use_deprecated_int96_timestamps=True
    )
    (warning,) = doubts(read_series(path, tz=zone).notes)
    assert "tz_localize('UTC')" in warning
    assert_exact(read_series(path))
    assert_exact(read_series(path, tz="UTC"), TIMES.tz_localize("UTC"))

    table = pd.read_parquet(path)
    table.to_parquet(path)
    assert_exact(read_series(path, tz=zone), TIMES.tz_localize(zone))
    table["time"] = table["time"].dt.tz_localize("UTC")
    table.to_parquet(path)
    assert_exact(read_series(path, tz=zone), TIMES.tz_localize("UTC"))


def test_a_column_for_each_unit_is_refused_until_it_is_reshaped(tmp_path):
    wide, long = tmp_path / "wide.csv", tmp_path / "long.csv"
    pd.DataFrame({"date": TIMES, "Ely": VALUES, "York": 2 * VALUES}).to_csv(wide, index=False)
    for attempt in (lambda: read_series(wide), lambda: read_panel(wide, "shop")):
        with pytest.raises(InputError, match="If each column is a unit"):
            attempt()

    table = pd.read_csv(wide)
    table.melt("date", var_name="shop", value_name="sales").to_csv(long, index=False)
    units = read_panel(long, "shop").units
    assert_exact(units["Ely"])
    assert_array_equal(units["York"].outcome, 2 * VALUES)


def test_meters_that_differ_in_their_unit_are_refused():
    meters = [
        pd.DataFrame({"time": TIMES, "meter": name, "v": [f"{value} {unit}" for value in VALUES]})
        for name, unit in (("a", "W"), ("b", "kW"))
    ]
    with pytest.raises(InputError, match=r" W' .* kW' .* different units"):
        read_panel(pd.concat(meters), "meter")

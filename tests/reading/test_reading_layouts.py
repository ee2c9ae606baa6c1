"""Layouts other than a row for each period with its timestamp."""

import sys

import numpy as np
import pandas as pd
import pytest

from hwlp import InputError, read_series
from hwlp.experiment.reading.table import files

LONDON = "Europe/London"
SPRING, AUTUMN, WINTER = "2025-03-28", "2025-10-24", "2025-01-13"


def periods(first, step="30min", tz=LONDON):
    end = pd.Timestamp(first) + pd.Timedelta(days=5)
    return pd.date_range(first, end, freq=step, tz=tz, inclusive="left")


def values(times):
    return np.arange(len(times)) + 0.5


def numbered(times, first=1, name="SP"):
    frame = pd.DataFrame({"date": times.strftime("%Y-%m-%d")})
    frame[name] = frame.groupby("date").cumcount() + first
    return frame.assign(mw=values(times))


def wide(times, label, first=1):
    frame = numbered(times, first).pivot(index="date", columns="SP", values="mw")
    return frame.rename(columns=label).reset_index()


def clock(number):
    return f"{number // 2:02}:{number % 2 * 30:02}"


def check(series, times):
    assert list(series.times) == list(times)
    np.testing.assert_array_equal(series.outcome, values(times))


@pytest.fixture
def save(tmp_path):
    def save(content, **options):
        path = tmp_path / "data.csv"
        text = content if isinstance(content, str) else content.to_csv(index=False, **options)
        path.write_text(text, encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
@pytest.mark.parametrize(("step", "first"), [("30min", 1), ("15min", 0), ("1h", 1)])
@pytest.mark.parametrize("stamps", [None, "end"])
def test_period_numbers_count_from_local_midnight(save, day, step, first, stamps):
    times = periods(day, step)
    shuffled = numbered(times, first).sample(frac=1, random_state=0)
    series = read_series(save(shuffled), tz=LONDON, stamps=stamps)
    check(series, times)
    assert "period number" in series.notes[0]


@pytest.mark.parametrize("day", [SPRING, AUTUMN, WINTER])
def test_hours_from_1_are_moved_once(save, day):
    times = periods(day, "1h")
    check(read_series(save(numbered(times, name="Hour")), tz=LONDON, stamps="end"), times)


def test_clock_changes_ask_for_the_zone(save):
    with pytest.raises(InputError, match=r"'49' \(line 146, column 'SP'\).*`tz="):
        read_series(save(numbered(periods(AUTUMN))))
    assert "give `tz`" in read_series(save(numbered(periods(SPRING)))).notes[1]


def test_numbers_that_do_not_fill_a_day_are_refused(save):
    with pytest.raises(InputError, match="counts 7 periods"):
        read_series(save(numbered(periods(WINTER)).query("SP <= 7")))


def test_a_timestamp_beats_a_period_number(save):
    times = periods(WINTER, tz=None) + pd.Timedelta(minutes=5)
    series = read_series(save(numbered(times).assign(start=times)), outcome="mw")
    check(series, times)
    assert not series.notes


@pytest.mark.parametrize("between", [" - ", " to ", "–", "-"])
@pytest.mark.parametrize("end", ["%d.%m.%Y %H:%M", "%H:%M"])
@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_ranges_are_read_at_their_start(save, between, end, day):
    times = periods(day, "1h")
    ends = (times + pd.Timedelta(hours=1)).strftime(end)
    frame = pd.DataFrame({"MTU": times.strftime("%d.%m.%Y %H:%M") + between + ends})
    path = save(frame.assign(load=values(times)), sep=";", decimal=",")
    check(read_series(path, tz=LONDON, stamps="end"), times)


def test_a_date_beside_a_range_of_clock_times(save):
    times = periods(WINTER, tz=None)
    frame = numbered(times, 0)
    frame["SP"] = [f"{clock(number)}-{clock(number + 1)}" for number in frame["SP"]]
    check(read_series(save(frame)), times)


def test_an_empty_range_in_the_skipped_hour_is_left_out(save):
    times = periods(SPRING, "1h")
    load = pd.Series(values(times), times.tz_localize(None)).asfreq("1h")
    rows = [f"{t} - {t + pd.Timedelta(hours=1)},{value}" for t, value in load.items()]
    check(read_series(save("\n".join(["Time,Load", *rows, ""])), tz=LONDON), times)


def test_an_offset_is_not_a_range(save):
    times = periods("2025-03-07", "1h", "America/New_York")
    frame = pd.DataFrame({"time": [t.isoformat(timespec="minutes") for t in times]})
    series = read_series(save(frame.assign(y=values(times))))
    check(series, times)
    assert not series.notes


@pytest.mark.parametrize(
    ("label", "first"),
    [
        (clock, 0),
        (clock, 1),
        (lambda n: clock(n % 48), 1),
        (lambda n: f"{clock(n)} - {clock(n + 1)}", 0),
        ("H{}".format, 1),
        ("hh_{}".format, 0),
        (str, 1),
    ],
)
def test_a_row_a_day(save, label, first):
    times = periods(WINTER, tz=None)
    frame = wide(times, label, first).assign(Total=[7, 8, 9, 5, 6])
    frame.insert(0, "meter", 1234)
    text = "Site,Depot,North,Gate 2\n" + frame.to_csv(index=False) + "Total,,1,2\n"
    check(read_series(save(text)), times)


def test_slots_that_are_endings_are_moved_once(save):
    times = periods(WINTER, tz=None)
    check(read_series(save(wide(times, clock)), stamps="end"), times)


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_numbered_slots_across_a_clock_change(save, day):
    times = periods(day)
    check(read_series(save(wide(times, str)), tz=LONDON), times)


def test_naming_the_total_reads_days_and_units_are_not_slots(save):
    times = periods(WINTER, "1h")
    frame = wide(times, "H{}".format).assign(Total=[7, 8, 9, 5, 6])
    assert read_series(save(frame), outcome="Total").outcome.tolist() == [7, 8, 9, 5, 6]
    with pytest.raises(InputError, match="Several columns could be the outcome"):
        read_series(save(wide(times, "store_{}".format)))


def test_a_bad_slot_is_cited_where_it_is(save):
    frame = wide(periods(WINTER), "H{}".format).astype(object)
    frame.loc[2, "H7"] = "fault"
    with pytest.raises(InputError, match=r"'fault' \(line 4, column 'H7'\)"):
        read_series(save(frame))


@pytest.mark.parametrize(
    "above", ["Site,Depot\nFrom,2025-01-13\nTo,2025-01-17\n", "2025-01-13\n2025-01-17\n"]
)
@pytest.mark.parametrize("order", [["time", "kwh"], ["kwh", "time"]])
def test_dated_lines_above_the_header(save, above, order):
    times = periods(WINTER, tz=None)
    frame = pd.DataFrame({"time": times, "kwh": values(times)})[order]
    series = read_series(save(above + frame.to_csv(index=False)))
    check(series, times)
    assert series.outcome_column == "kwh"


def test_a_long_name_is_offered_whole(save):
    times = periods(WINTER, tz=None)
    north, south = (f"Metered demand at the site boundary [kW] - {side}" for side in "NS")
    path = save(pd.DataFrame({"time": times, north: -values(times), south: values(times)}))
    with pytest.raises(InputError) as error:
        read_series(path)
    check(read_series(path, outcome=str(error.value).split("'")[3]), times)


def test_parquet_keeps_its_index_and_zone(tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    times, path = periods(AUTUMN), tmp_path / "data.parquet"
    pd.DataFrame({"mw": values(times), "tags": [[1]] * len(times)}, times).to_parquet(path)
    series = read_series(path)
    check(series, times)
    assert str(series.times.tz) == LONDON

    monkeypatch.setattr(files, "MAX_ROWS", 100)
    with pytest.raises(InputError, match="242 rows, past the limit of 100"):
        read_series(path)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="not readable as Parquet"):
        read_series(path)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"\[parquet\]"):
        read_series(path)


@pytest.mark.parametrize("stamps", [None, "end", "start"])
def test_a_running_total_closes_its_period(save, stamps):
    times = periods(WINTER, tz=None)
    path = save(numbered(times).assign(mw=values(times).cumsum()))
    series = read_series(path, running_total=True, stamps=stamps)
    assert list(series.times) == list(times[:-1] if stamps == "start" else times[1:])
    np.testing.assert_array_equal(series.outcome, values(times)[1:])


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_ranges_with_zone_abbreviations(save, day):
    times = periods(day, "1h", "Europe/Berlin")
    form = "%d/%m/%Y %H:%M:%S (%Z)"
    spans = times.strftime(form) + " - " + (times + pd.Timedelta(hours=1)).strftime(form)
    path = save(pd.DataFrame({"MTU (CET/CEST)": spans, "load": values(times)}))
    check(read_series(path, tz="Europe/Berlin"), times)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("order", [range(48, 0, -1), [*range(1, 49, 2), *range(48, 0, -2)]])
def test_slots_in_any_order(save, first, order):
    times = periods(WINTER, tz=None)
    check(read_series(save(wide(times, clock, first).iloc[:, [0, *order]])), times)


def test_a_day_of_slots_may_run_past_midnight(save):
    times = periods(WINTER, tz=None)
    frame = wide(times, lambda n: clock((n + 12) % 48), 0)
    check(read_series(save(frame)), times + pd.Timedelta(hours=6))

"""Files as people save them give the clean file's series, or a refusal that names the cause."""

import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from hwlp.core.errors import InputError
from hwlp.experiment.reading import read_series, read_table
from hwlp.experiment.reading.table import files

TIMES = pd.date_range("2024-01-12 22:00", periods=30, freq="30min")
LOAD = 1250.25 - 100 * np.arange(30)
ARMS = np.arange(30) // 2 % 2


def text(number="{:.2f}".format, sep=",", header=("time", "load", "assignment"), arms="01"):
    rows = [(str(t), number(y), arms[a]) for t, y, a in zip(TIMES, LOAD, ARMS, strict=True)]
    return "".join(sep.join(row) + "\n" for row in [header, *rows])


CLEAN = text()
HEADER, BODY = CLEAN.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(path, **{"find_assignment": True} | options)

    return read


def assert_clean(series):
    assert list(series.times) == list(series.wall_clock) == list(TIMES)
    assert series.step == pd.Timedelta("30min")
    assert_array_equal(series.outcome, LOAD)
    assert_array_equal(series.assignment, ARMS)
    assert (series.missing_periods, series.blank_outcomes) == (0, 0)


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": text(sep="\t").encode("utf-16"),
    "code page": CLEAN.replace("load", "coût €").encode("cp1252"),
    "a stray byte after a mark": CLEAN.encode("utf-8-sig").replace(b"load", b"co\xfbt"),
    "a stray byte with no header": BODY.replace("\n", ",café\n")
    .encode("utf-8-sig")
    .replace("é".encode(), b"\xe9", 1),
    "arms as exponents": text(arms=("0E+00", "1E+00")),
    "old line ends": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN[:-1],
    "blank rows": "\n" + CLEAN.replace("\n", "\r\n  \r\n,,\r\n"),
    "spaces": text(sep=" , "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "titles": "Load, by half-hour\nExported,2024-02-01\nMeter,17\n\n" + CLEAN,
    "units row": f"{HEADER}\n,kW,\n{BODY}",
    "no header": BODY,
    "total": CLEAN + "Total,99,15\nSource: our meters\n",
    "joined exports": CLEAN + CLEAN,
    "newest first": "\n".join([HEADER, *BODY.splitlines()[::-1]]),
    "cut row": CLEAN + "2024-01-13 13:00:00,-17",
    "thousands": text('"{:,.2f}"'.format),
    "decimal comma": text(lambda y: f"{y:_.2f}".replace(".", ",").replace("_", "."), ";"),
    "thin spaces": text(lambda y: f"{y:_.2f}".replace(".", ",").replace("_", "\u202f"), ";"),
    "accounts": text(lambda y: f"${y}" if y > 0 else f"(${-y})"),
    "minus sign": text(lambda y: str(y).replace("-", "−")),
    "true/false": text(arms=("FALSE", "True")),
    "on/off": text(arms=("off", "on"), header=("time", "load", "promo")),
    "treatment/control": text(arms=("control", "Treatment")),
}


@pytest.mark.parametrize("name", SAME)
def test_reads_like_the_clean_file(read, name):
    assert_clean(read(SAME[name]))


REFUSED = {
    "is empty": "\n",
    "no rows of dates": HEADER,
    "binary data": bytes(range(256)) * 9,
    "`encoding='utf-16-le'`": CLEAN.encode("utf-16-le"),
    "not a readable xlsx": b"PK\x03\x04 and then nothing",
    "columns, past the limit of 1,000": "1," * 2000,
    "quote is left open": CLEAN + '"2024',
    "Line 2 has more cells": text(lambda y: str(y).replace(".", ",")),
    "'about 9' .line 3, column 'load'": CLEAN.replace("1150.25", "about 9"),
    "line 3.* is infinite": CLEAN.replace("1150.25", "inf"),
    "line 3.* not a number like": text(sep=";").replace("1150.25", "1150,25"),
    "different units": CLEAN.replace("1150.25", "11%"),
    "1.25 or 1250.*`decimal=": text(lambda y: "1.250", ";"),
    "1250 or 1.25.*`decimal=": text(lambda y: '"1,250"'),
    "'2' .line 4.* not an assignment": text(arms="02"),
    "No column looks like the outcome": text(lambda y: ""),
    "`outcome`: 'load', 'price'": text(header=("time", "load", "price"), arms="57"),
    "`outcome`: 'load', 'heat'": text("{} kWh".format, header=("time", "load", "heat"), arms="57"),
    "'column 2', 'column 3'": "2024-01-01,410,0.5\n2024-01-02,530,0.7\n2024-01-03,290,0.6\n",
    "Periods need dates": "period,load\n1,5\n2,7\n3,6\n",
    "give only its length": "t,load\n1,5\n2,7\n3,6\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusal_names_the_cause(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message])


@pytest.mark.parametrize("extra, message", [(",5", "Line 302 "), (",5,5", "line 302 ")])
def test_overlong_row_far_down_is_refused(read, extra, message):
    with pytest.raises(InputError, match=message):
        read(f"{HEADER}\n{BODY * 10}2024-01-13 13:00:00,1,1{extra}\n")


@pytest.mark.parametrize("decimal, value", [(".", 1.25), (",", 1250)])
def test_decimal_settles_a_doubt(read, decimal, value):
    assert read(text(lambda y: "1.250", ";"), decimal=decimal).outcome[0] == value


@pytest.mark.parametrize("word", ["", "NA", "n/a", "Null", "#DIV/0!", "Missing"])
def test_blank_outcome_costs_only_itself(read, word):
    series = read(CLEAN.replace("1150.25", word))
    assert_array_equal(series.outcome, np.where(LOAD == 1150.25, np.nan, LOAD))
    assert_array_equal(series.assignment, ARMS)
    assert (series.missing_periods, series.blank_outcomes) == (0, 1)


def test_number_cut_short_is_dropped(read):
    series = read("".join(line[:-2] + "\n" for line in BODY.splitlines())[:-6])
    assert_array_equal(series.outcome, LOAD[:-1])
    assert "cut short" in series.notes[0]


def test_unreadable_sources(tmp_path, monkeypatch, read):
    for source in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="Cannot read"):
            read_series(source)
    with pytest.raises(InputError, match="Give a path"):
        read_series([1, 2])
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="past the limit"):
        read(CLEAN)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"outcome": "lode"}, "`outcome` one of: 'time', 'load'"),
        ({"outcome": "load", "covariates": ["LOAD"]}, "two roles"),
        ({"time": "assignment"}, "not a time"),
        ({"tz": "London"}, "`tz`"),
        ({"date_order": "ymd"}, "`date_order`"),
        ({"decimal": ";"}, "`decimal`"),
        ({"encoding": "klingon"}, "`encoding`"),
        ({"sheet": "Data"}, "`sheet`"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


@pytest.mark.parametrize(("name", "page"), [("coût €", "cp1252"), ("電力、量", "shift_jis")])
def test_a_code_page_is_never_assumed_silently(read, name, page):
    data = CLEAN.replace("load", name).encode(page)
    assumed, told = read(data), read(data, encoding=page)
    assert_clean(assumed)
    assert "cp1252" in assumed.notes[0] and "`encoding`" in assumed.notes[0]
    assert (assumed.outcome_column == name) == (page == "cp1252")
    assert (told.outcome_column, told.notes) == (name, ())


def test_row_numbers_ids_and_holidays_are_passed_over(read):
    frame = pd.DataFrame({"time": TIMES, "meter": 17, "load": LOAD, "promo": ARMS})
    assert_clean(read(frame.to_csv()))
    holidays = frame.rename(columns={"promo": "holiday"})
    assert read(holidays.to_csv(), outcome="load").assignment is None
    with pytest.raises(InputError, match="`assignment`: 'promo', 'rain'"):
        read(frame.assign(rain=1 - ARMS).to_csv())


def test_covariates_follow_the_grid(read):
    frame = pd.DataFrame({"time": TIMES, "load": LOAD, "heat": -LOAD, "sky": ["None", "Rain"] * 15})
    series = read(frame.drop(1).to_csv(index=False), covariates=["Heat", "sky"])
    assert_array_equal(series.covariates["heat"], -series.outcome)
    assert series.covariates["sky"].cat.codes.tolist()[:4] == [0, -1, 0, 1]


def test_pandas_objects():
    frame = pd.DataFrame({"load": LOAD, "assignment": ARMS == 1}, index=TIMES)
    for source in (frame, frame.reset_index(), frame.convert_dtypes(), frame.astype(str)):
        assert_clean(read_series(source, find_assignment=True))
    series = read_series(pd.Series(LOAD, TIMES.tz_localize("Asia/Tokyo")))
    assert list(series.wall_clock) == list(TIMES)
    assert str(series.times.tz) == "Asia/Tokyo"
    with pytest.raises(InputError, match="no rows"):
        read_series(frame[:0])


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def test_workbook_with_notes_titles_and_drifting_times(tmp_path):
    drifted = TIMES - pd.to_timedelta(np.arange(30), "ms")
    rows = [["Report"], [], HEADER.split(","), *zip(drifted, LOAD, ARMS, strict=True)]
    path = workbook(tmp_path / "one.xlsx", Notes=[["Read me"]], Data=rows)
    assert_clean(read_series(path, find_assignment=True))
    path = workbook(tmp_path / "two.xlsx", Old=rows[:9], New=rows)
    with pytest.raises(InputError, match="`sheet`: 'Old', 'New'"):
        read_series(path)
    assert_clean(read_series(path, sheet="new", find_assignment=True))


def test_workbook_with_a_clock_column_up_to_24(tmp_path):
    clocks = [dt.time(22), dt.time(23), dt.timedelta(hours=24)]
    rows = [["Date", "Time", "kWh"], *([dt.date(2024, 1, 12), c, 1.5] for c in clocks)]
    series = read_series(workbook(tmp_path / "day.xlsx", Data=rows))
    assert list(series.times) == list(TIMES[:5:2])


def test_table_keeps_text_and_line_numbers(tmp_path):
    path = tmp_path / "tariffs.csv"
    path.write_text("Tariffs\n\nWhen; Band \n2013-01-01;Low\n2013-01-02;High\n")
    assert read_table(path).column("band").to_dict() == {4: "Low", 5: "High"}


@pytest.mark.parametrize(
    ("code", "cells"), [("-999", 1), ("-999.9", 12), ("999999", 1), ("999999", 12)]
)
def test_a_code_for_missing_is_kept_and_pointed_out(read, code, cells):
    rows = [
        f"{t},{code if 3 <= i < 3 + cells else 2000 + y}"
        for i, (t, y) in enumerate(zip(TIMES, LOAD, strict=True))
    ]
    series = read("\n".join(["time,load", *rows, ""]))
    (note,) = series.notes
    assert note.startswith(f"{cells} value(s)") and "line 5, column 'load'" in note
    assert series.outcome[3] == float(code)


def test_skewed_or_sparse_values_are_not_suspect():
    rng, times = np.random.default_rng(0), pd.date_range("2024-01-01", periods=5000, freq="h")
    counts = rng.poisson(0.5, 5000)
    for values in (rng.exponential(size=5000), counts, counts * rng.gamma(2, size=5000)):
        assert read_series(pd.Series(values, times, name="y")).notes == ()

import json
import shutil

import pandas as pd
import pytest


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda year: year.iloc[::2], "needs half-hours"),
        (lambda year: year.iloc[:9000], "whole year"),
        (lambda year: year.shift(30, freq="D"), "one calendar year"),
        (lambda year: year.assign(std_mean_kwh=0.2), "constant"),
        (lambda year: year.rename(columns={"std_mean_kwh": "kwh"}), "--outcome"),
    ],
)
def test_a_bad_series_leaves_nothing(spoil, message, year, tmp_path, run):
    spoil(year).to_csv(tmp_path / "load.csv")
    result = run(tmp_path / "load.csv", "--out", tmp_path / "out")
    assert result.exit_code == 2 and message in result.output
    assert [path.name for path in tmp_path.iterdir()] == ["load.csv"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda prices: prices.rename("price"),
        lambda prices: prices.replace("Low", "Cheap"),
        lambda prices: prices.drop(prices.index[100]),
    ],
)
def test_a_bad_schedule_leaves_nothing(spoil, made, prices, tmp_path, run):
    spoil(prices).to_csv(tmp_path / "prices.csv")
    result = run(made / "load.csv", "--tariffs", tmp_path / "prices.csv", "--out", tmp_path / "out")
    assert result.exit_code == 2 and "tariff schedule" in result.output
    assert not (tmp_path / "out").exists()


def test_replacing_needs_force_and_spares_other_files(made, year, tmp_path, run):
    out = shutil.copytree(made / "out", tmp_path / "out")
    (out / "notes.txt").write_text("mine")
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    arguments = made / "load.csv", "--out", out, "--outcome", "tou_mean_kwh"
    assert "--force" in run(*arguments).output
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before

    assert run(*arguments, "--force").exit_code == 0
    summary = json.loads((out / "summary.json").read_text())
    assert summary["mean"] == pytest.approx(year["tou_mean_kwh"].mean())
    assert summary["readings"] is None  # std_n counts another group
    assert summary["dynamic_readings"] is None
    assert {path.name for path in out.iterdir()} == set(before)


def test_local_time_with_offsets_gives_the_same_statistics(made, year, tmp_path, run):
    year.tz_localize("UTC").tz_convert("Europe/London").to_csv(tmp_path / "load.csv")
    assert run(tmp_path / "load.csv", "--out", tmp_path / "out").exit_code == 0
    pd.testing.assert_frame_equal(*(pd.read_csv(f / "out" / "week.csv") for f in (made, tmp_path)))


def test_gaps_are_counted(year, tmp_path, run):
    year.drop(year.index[1000:1048]).to_csv(tmp_path / "load.csv")
    result = run(tmp_path / "load.csv", "--out", tmp_path / "out")
    assert result.exit_code == 0 and "(48 missing)" in result.output

import pytest

from hwlp import InputError
from hwlp.london._writing import write_folder


def test_new_statistics_never_join_another_series(tmp_path):
    (tmp_path / "series.csv").write_text("old")
    with pytest.raises(InputError, match="from other data"):
        write_folder(tmp_path, {"summary.json": "{}"}, force=True)
    assert [path.name for path in tmp_path.iterdir()] == ["series.csv"]
    write_folder(tmp_path, {"summary.json": "{}"}, source=tmp_path / "series.csv")
    assert (tmp_path / "summary.json").read_text() == "{}"

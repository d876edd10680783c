"""Valid files that a library would refuse."""

import os
import sys
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter

import fastEVE as fe
from tests.samples import assert_same, text, wide

X = np.random.default_rng(0).normal(size=60).round(3)
SIGMA = pytest.approx(fe.std(X))


def test_parquet_with_a_fixed_zone_and_a_period_index(tmp_path, capfd):
    times = pd.date_range("2024-01-01", periods=60, freq="min", tz="+05:30")
    frame = pd.DataFrame({"t": times, "x": X})
    frame[::-1].to_parquet(tmp_path / "a", index=False)
    frame[["x"]].set_index(pd.period_range("2000-01", periods=60, freq="M")).to_parquet(
        tmp_path / "b"
    )
    with pytest.warns(RuntimeWarning, match="moved 60 rows"):
        assert fe.estimate(tmp_path / "a", time="t")["sigma"].to_list() == [SIGMA]
    with pytest.warns(RuntimeWarning, match="skipped 1 column"):
        assert fe.estimate(tmp_path / "b")["sigma"].to_list() == [SIGMA]
    assert not capfd.readouterr().err


def test_binary_labels_stay_apart(tmp_path, clean):
    wide().with_columns(pl.col("Chr", "Name").cast(pl.Binary)).write_parquet(tmp_path / "a")
    assert_same(fe.scan(tmp_path / "a"), clean)


def test_a_workbook_with_a_chart_first_and_a_new_error_value(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Data!$A$2:$A$9"})
        book.add_chartsheet("Figure").set_chart(chart)
        sheet = book.add_worksheet("Data")
        sheet.write_column(0, 0, ["x", *X])
        sheet.write_formula(61, 0, "=1/0", None, "#DIV/0!")
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx") as old,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"#DIV/0!", b"#SPILL!"))
    with pytest.warns(RuntimeWarning, match='read the sheet "Data"'):
        assert fe.estimate(tmp_path)["sigma"].to_list() == [SIGMA] * 2


# Windows refuses * and ?, and macOS bytes that are no UTF-8.
NAMES = ["a[1]/b [2] é.txt", "a[1]/b*?.txt", "caf\udce9/\udcff.txt"]


@pytest.mark.parametrize("name", NAMES[: {"win32": 1, "darwin": 2}.get(sys.platform)])
def test_any_name(fasteve, save, clean, name):
    path = save(text(wide()), name)
    with path.with_suffix(".pq").open("wb") as out:
        wide().write_parquet(out)
    listing = save(os.fsencode(name) + b"\n", "list")
    assert (
        fasteve(
            "scan", path.with_suffix(".pq"), "--list", listing, "-o", f"{name}.tsv", "--resume"
        ).status
        == 0
    )
    found = pl.read_csv(
        path.with_name(f"{path.name}.tsv").read_bytes(), separator="\t", null_values="NA"
    )
    np.testing.assert_allclose(found["sigma"], clean["sigma"].to_list() * 2)


def test_a_short_line_within_a_file_is_not_called_a_cut(save):
    with pytest.raises(ValueError, match="line 217: the line has 2 cells") as caught:
        fe.scan(save(text(wide()) + "a\tb\n" + text(wide()[:5], include_header=False)))
    assert "cut" not in str(caught.value)
    with pytest.raises(ValueError, match="BAM file of reads"):
        fe.scan(save(b"BAM\1\0\0\0"))


def test_a_flag_that_does_not_apply_gets_a_word(save):
    with pytest.warns(RuntimeWarning, match="--sheet does not apply to text"):
        fe.scan(save(text(wide())), sheet="a")

import json
import re

import numpy as np
import polars as pl
import pytest
from matplotlib.image import imread

import fastEVE as fe

X = np.random.default_rng(0).normal(3, 2, 60).round(2)
SIGMA = pytest.approx(fe.std(X), rel=1e-12)


def lines(form, head="", values=X):
    return head + "".join(
        form.format(i=i, x=x, c=str(x).replace(".", ",")) + "\n" for i, x in enumerate(values)
    )


FORMS = {
    "bare": (lines("{x}"), "column_1"),
    "one line": (" ".join(map(str, X)), "column_1"),
    "one line of commas": (", ".join(map(str, X)), "column_1"),
    "headed": (lines("{x}", "level\n"), "level"),
    "titled": (lines("{x}", "A study of levels\n\nlevel\n"), "level"),
    "commented": (lines("{x}", "# level\n"), "column_1"),
    "missing first": (lines("{x}", "NA\n#N/A\n"), "column_1"),
    "decimal commas": (lines("{c}", "level\n"), "level"),
    "bare decimal commas": (lines("{c}"), "column_1"),
    "labelled": (lines("day {i},{x}", "when,level\n"), "level"),
    "labelled with spaces": (lines("day {i}, {x}", "when, level\n"), "level"),
    "semicolons": (lines("d{i};{c}", "when;level\n"), "level"),
    "row names": (lines('"{i}" {x}', '"level"\n'), "level"),
    "index": (lines("{i},{x}", ",level\n"), "level"),
    "units": (lines("d{i},{x}", "when,level\n,(mm)\n"), "level"),
    "groups": (lines("d{i},a,{x}", "Details,,Values\nwhen,where,level\n"), "level"),
    "total": (lines("d{i},{x}", "when,level\n") + "Total,180\n", "level"),
    "thousands": ("level\n" + "".join(f'"{x + 999:,.2f}"\n' for x in X), "level"),
}


@pytest.mark.parametrize(("content", "name"), FORMS.values(), ids=FORMS)
def test_forms(fasteve, content, name):
    ran = fasteve("estimate", stdin=content.encode())
    assert ran.table.select("column", "n", "sigma").rows() == [(name, 60, SIGMA)]


def test_skipped_and_chosen_columns(fasteve, save):
    path = save(lines("d{i},{x},{i}", "when,level,count\n"))
    ran = fasteve("estimate", path)
    assert ran.table["column"].to_list() == ["level", "count"]
    assert 'skipped 1 column of text, row names or nothing: "when"' in ran.err
    assert fasteve("estimate", path, "-c", "3", "-c", "LEVEL").table["column"].to_list() == [
        "count",
        "level",
    ]
    assert '"d0" in column "when"' in fasteve("estimate", path, "-c", "when").err
    assert '-c takes one of "when"' in fasteve("estimate", path, "-c", "x").err


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lines("{x}") + "oops\n", 'line 61: "oops"'),
        (lines("{x}", "level\noops\n"), 'line 2: "oops"'),
        (lines("d{i},{x}", "when,level\nd,oops\n"), 'line 2: "oops"'),
        (lines("{x}", "0.1.3\n"), 'line 1: "0.1.3"'),
        (lines("1{i},5{i}"), "--decimal ,.*--sep ,"),
        (lines("d\t1,{i:03}", "when\tlevel\n"), "ambiguous.*--decimal"),
        (lines("d{i},e", "a,b\n"), "no column holds numbers"),
    ],
)
def test_faults(fasteve, content, words):
    ran = fasteve("estimate", "-", stdin=content.encode())
    assert (ran.status, ran.out) == (1, "")
    assert pl.Series([ran.err]).str.contains(words).item(), ran.err


def test_flags_settle_what_is_ambiguous(fasteve):
    def sd(content, *flags):
        return fasteve("estimate", *flags, stdin=content.encode()).table["sd"].to_list()

    steps, grouped = np.arange(60).std(ddof=1), lines("d\t1,{i:03}", "when\tlevel\n")
    assert sd(grouped, "--decimal", ".") + sd(grouped, "--decimal", ",") == pytest.approx(
        [steps, steps / 1000]
    )
    assert len(sd(lines("1{i},5{i}"), "--sep", ",")) == 2
    assert (
        sd(lines("{i}", "2020\n"), "--header")
        == sd(lines("{i}", "-\n"), "--na", "-", "--no-header")
        == pytest.approx([steps])
    )


def test_numpy_and_excel(fasteve, tmp_path):
    tiny = X * np.pi * 1e-9
    np.save("one.npy", X.astype(">f8"))
    np.save("two.npy", np.column_stack([X, tiny]))
    np.save("objects.npy", np.array([{}]))
    pl.DataFrame({"when": ["a"] * 60, "007": X, "tiny": tiny}).write_excel(
        tmp_path / "t.xlsx", position="B3"
    )
    both = [SIGMA, pytest.approx(fe.std(tiny), rel=1e-12, abs=0)]
    ran = fasteve("estimate", "one.npy", "two.npy", "objects.npy", "t.xlsx", "--plot", "t.png")
    assert ran.table["sigma"].to_list() == [SIGMA, *both, *both]
    assert ran.status == 1 and "objects.npy" in ran.err
    assert imread("t.png").std() > 0


def test_the_labor_files_as_they_are(fasteve, shared):
    table = fasteve("estimate", *sorted((shared / "labor").glob("*.csv"))).table
    assert table["n"].to_list() == [137, 137, 137, 296, 296, 297, 297]
    assert table["column"].to_list() == ["Year", "DUR", "NDUR", "Year", "NFC", "NFBUS", "BUS"]


@pytest.mark.usefixtures("chunking")
@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lines("{c};1.{i:03}", "level;count\n"), 'line 2: "1.000".*ambiguous'),
        (
            lines("{x},{i}", "level,phase\n").replace(",0\n", ",warm\n"),
            'line 2: "warm" in column "phase"',
        ),
        (
            lines("{x},{i}", "level,phase\n").replace(",50\n", ",?\n"),
            'line 52: "." in column "phase"',
        ),
    ],
)
def test_a_faulty_column_costs_only_itself(fasteve, content, words):
    ran = fasteve("estimate", stdin=content.encode())
    assert (ran.status, ran.table.select("column", "sigma").rows()) == (1, [("level", SIGMA)])
    assert re.search(f"{words}.*-c", ran.err), ran.err


@pytest.mark.parametrize("mark", [".", ","])
def test_thousands_of_columns(rng, save, mark):
    x = rng.normal(size=(40, 2500)).round(4)
    x[3, 7] = np.nan
    frame = pl.DataFrame(x).with_columns(label=pl.lit("a")).fill_nan(None)
    with pytest.warns(RuntimeWarning, match='skipped 1 column.*"label"'):
        found = fe.estimate(
            save(frame.write_csv(separator=";", null_value="NA").replace(".", mark)), K=3
        )
    np.testing.assert_allclose(found["sd"], np.nanstd(x, axis=0, ddof=1))


def test_text_that_starts_like_a_binary_format(fasteve):
    for name in ("PAR1", "BZh9", "[1]x"):
        ran = fasteve("estimate", stdin=lines("{x},{x}", f"{name},PAR2\n").encode())
        assert ran.table.select("column", "sigma").row(0) == (name, SIGMA)


def test_a_header_that_is_no_truth_value_is_refused(tmp_path):
    with pytest.raises(TypeError, match="header must be True, False or None, not 'no'"):
        fe.estimate(tmp_path, header="no")


def test_labels_beside_series_in_json_are_only_skipped(fasteve):
    series = [{"name": f"n{i}", "values": [[j, j % 7] for j in range(40)]} for i in range(10)]
    ran = fasteve("estimate", stdin=json.dumps({"result": series}).encode())
    assert ran.status == 0 and "skipped 1 column" in ran.err and "no column" not in ran.err

"""Units, thousands, headers of several levels, and printed tables; each with its near misses."""

import csv
import json
import re
import shlex

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fastEVE as fe

X = (50 + np.random.default_rng(0).normal(size=150)).round(2)
SIGMA = pytest.approx(fe.std(X))


def table(form, header="t,v", values=X):
    return (
        "\n".join(filter(None, [header, *(form.format(i=i, x=x) for i, x in enumerate(values))]))
        + "\n"
    )


def both(fasteve, text, *flags):
    """Return the sigma of the column v under both commands, and what `estimate` said."""
    ran, streamed = (
        fasteve(name, "-c", "v", *flags, stdin=text.encode()) for name in ("estimate", "stream")
    )
    assert (ran.status, streamed.status) == (0, 0), ran.err + streamed.err
    assert ran.table["missing"].item() == json.loads(streamed.out)["missing"] == 0
    assert ran.table["sigma"].item() == pytest.approx(json.loads(streamed.out)["sigma"])
    return ran.table["sigma"].item(), ran.err


@pytest.mark.usefixtures("chunking")
@pytest.mark.parametrize(
    "cell",
    ["{x} W", " {x} ms", "{x}%", "${x}", "{x}°C", "{x}kB/s", "Lux:{x}", "T={x}C", "{x} m/s2"],
)
def test_one_unit_or_label_is_read(fasteve, cell):
    sigma, said = both(fasteve, text := table("{i}," + cell))
    assert sigma == SIGMA and 'the numbers of "v" without their' in said
    assert fasteve("estimate", stdin=text.encode()).table["sigma"][1] == SIGMA


@pytest.mark.parametrize("header", ["", "power"])
@pytest.mark.parametrize("cell", ["{x} W", "Lux:{x}"])
def test_a_single_column_with_units(fasteve, cell, header):
    text = table(cell, header).encode()
    assert fasteve("estimate", stdin=text).table.select("n", "sigma").row(0) == (len(X), SIGMA)
    assert json.loads(fasteve("stream", stdin=text).out)["sigma"] == SIGMA


@pytest.mark.parametrize("row", [3, 140])
@pytest.mark.parametrize(("usual", "other"), [("{x} W", "1.2 kW"), ("Lux:{x}", "Temp:21")])
def test_mixed_units_are_refused_by_name(fasteve, usual, other, row):
    lines = table("{i}," + usual).splitlines()
    lines[row] = f"{row},{other}"
    text = "\n".join(lines).encode()
    for arguments in (["estimate"], ["stream"], ["estimate", "--skip-bad-lines"]):
        ran = fasteve(*arguments, "-c", "v", stdin=text)
        assert ran.status == 1 and f'line {row + 1}: "{other}"' in ran.err
        assert "where others have" in ran.err and "--" not in ran.err
    beside = fasteve("estimate", stdin=text)
    assert (beside.status, beside.table["column"].to_list()) == (0, ["t"])


def test_missing_values_among_units(fasteve):
    text = table("{i},{x} W") + "1,-999 W\n2,nan W\n3,\n"
    ran = fasteve("estimate", "-c", "v", "--na", "-999 W", stdin=text.encode())
    assert ran.table.select("missing", "sigma").row(0) == (3, SIGMA)


@pytest.mark.parametrize(
    "cell", ["{i} PM", "{i}a", "12:{i}", "{i} High Street", "S{i}", "Mon 10:{i}"]
)
def test_other_text_has_no_units(fasteve, cell):
    text = table(cell + ",{x}").encode()
    assert fasteve("estimate", stdin=text).table["column"].to_list() == ["v"]
    assert "--" not in fasteve("estimate", "-c", "t", stdin=text).err  # No flag would help.


@pytest.mark.parametrize("cell", ["cuda:{i},{x}", "id={i},{x}"])
def test_a_key_is_not_streamed_as_a_labelled_number(fasteve, cell):
    ran = fasteve("stream", stdin=table(cell).encode())
    assert ran.status == 1 and "-c" in ran.err


@pytest.mark.parametrize(("bare", "is_said"), [("512", True), ("0", False), ("nan", False)])
def test_a_number_without_the_unit_is_reported(fasteve, bare, is_said):
    ran = fasteve("estimate", "-c", "v", stdin=(table("{i},{x}K") + f"1,{bare}\n").encode())
    assert ran.status == 0 and ("have no unit" in ran.err) == is_said


def test_a_dash_stands_for_no_unit(fasteve):
    assert both(fasteve, table("north,{x}", "site,v\n-,degC"))[0] == SIGMA
    faulty = table("north,{x}", "site,v\nnorth,oops")
    assert "line 2" in fasteve("estimate", "-c", "v", stdin=faulty.encode()).err


@pytest.mark.parametrize(
    "mean", [np.linspace(985, 1015, 150), np.linspace(900, 1015, 150), np.repeat([305, 20_000], 75)]
)
def test_a_point_that_may_mark_thousands(fasteve, mean):
    speeds = np.rint(mean + 10 * (X - 50)).astype(int)
    cells = [f"{speed:,}".replace(",", ".") for speed in speeds]
    text = table("{i};{x}", "t;v", cells)
    for command in ("estimate", "stream"):
        ran = fasteve(command, "-c", "v", stdin=text.encode())
        assert ran.status == 1 and "--decimal ," in ran.err
    assert "--decimal ," in fasteve("stream", stdin="\n".join(cells).encode()).err
    found = both(fasteve, text, "--decimal", ",", "--method", "rice")[0]
    assert found == pytest.approx(fe.std(speeds, method="rice"))


@pytest.mark.parametrize(
    "cells",
    [
        [f"{x / 40:.3f}" for x in X],
        [f"{x / 40:.3f}" if i % 9 else "999" for i, x in enumerate(X)],
        [f"{x / 40:.2f}" if i % 2 else str(900 + i) for i, x in enumerate(X)],
        [f"{x:g}" for x in np.geomspace(1, 900, 150).round(1)],
        [f"{x:.{3 * (i > 70)}f}" for i, x in enumerate(np.linspace(900, 100, 150))],
    ],
    ids=["three decimals", "a sentinel", "two decimals", "a wide range", "a change of format"],
)
@pytest.mark.filterwarnings("ignore:the variance estimate is negative")
def test_a_point_that_does_not(fasteve, cells):
    ran = fasteve("estimate", "-c", "v", stdin=table("{i};{x}", "t;v", cells).encode())
    assert (ran.status, ran.table["sd"].item()) == (
        0,
        pytest.approx(np.array(cells, float).std(ddof=1)),
    )


@pytest.mark.parametrize("level_names", [None, ["Price", "Ticker"]])
@pytest.mark.parametrize("index_name", [None, "Date"])
@pytest.mark.parametrize("index", [pd.date_range("2024", periods=150), pd.RangeIndex(150)])
@pytest.mark.parametrize("lower", [["A", "B"], [1, 2]])
def test_a_header_of_two_levels(fasteve, level_names, index_name, index, lower):
    columns = pd.MultiIndex.from_product([["Close", "Open"], lower], names=level_names)
    frame = pd.DataFrame(np.outer(X, [1, 2, 3, 4]), index.rename(index_name), columns)
    text, names = frame.to_csv().encode(), [f"{a}.{b}" for a, b in columns]
    found = fasteve("estimate", stdin=text).table.tail(4)
    assert found.select("column", "n", "missing").rows() == [(name, 150, 0) for name in names]
    assert fasteve("estimate", "-c", "Open", stdin=text).table["column"].to_list() == names[2:]
    if index_name:
        assert (
            fasteve("estimate", "--time", "Date", "-c", names[0], stdin=text).table["sigma"][0]
            == SIGMA
        )


def test_a_header_of_two_levels_without_an_index(fasteve):
    frame = pd.DataFrame(
        np.outer(X, [1, 2, 3, 4]), None, pd.MultiIndex.from_product([["a", "b"]] * 2)
    )
    found = fasteve("estimate", stdin=frame.to_csv(index=False).encode()).table
    assert found["column"].to_list() == ["a.a", "a.b", "b.a", "b.b"]


def test_an_empty_row_names_no_index(fasteve):
    text = "site,x,y\na,1,2\nb,,\n" + table("c,{x},{x}", "")
    assert fasteve("estimate", stdin=text.encode()).table.select("n", "missing").row(0) == (151, 1)


PRINTED = {
    "MySQL": "+---+---+\n| t | v |\n+---+---+\n{}+---+---+\n150 rows in set (0.01 sec)\n\n",
    "Spark": "+---+---+\n|t|v|\n+---+---+\n{}+---+---+\nonly showing top 150 rows\n",
    "Markdown": "| t | v |\n|--:|:--|\n{}",
    "a fence": "```\n| t | v |\n{}```\n",
    "psql": " t | v \n---+---\n{}(150 rows)\n\nTime: 1.234 ms\n",
    "SQLite": "t    v\n---  -----\n{}",
    "SQL Server": "t,v\n-,-----\n{}\n(150 rows affected)\n",
    "Oracle": "   t   v\n---- ----\n{}\n150 rows selected.\n",
    "DuckDB": "┌───┬───┐\n│ t │ v │\n│ int64 │ double │\n├───┼───┤\n{}"
    "├───┴───┤\n│ 150 rows  2 columns │\n└───────┘\n",
    "a grid": "+---+---+\n| t | v |\n+===+===+\n{}",
    "a monitor": "t,v,\n{}t,v,\n,CPU: Acme 9 (rev 2, chip B),\n",
}
ROWS = {
    "psql": " {i} | {x}",
    "SQL Server": "{i},{x}",
    "DuckDB": "│ {i} │ {x} │",
    "a monitor": "{i},{x},",
}
ROWS |= {"SQLite": "{i}  {x}", "Oracle": " {i} {x}", "a grid": "| {i} | {x} |\n+---+---+"}


def printed(name, values=X):
    return PRINTED[name].format(table(ROWS.get(name, "| {i} | {x} |"), "", values))


@pytest.mark.usefixtures("chunking")
@pytest.mark.parametrize("count", [25, 150])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("name", PRINTED)
def test_rules_borders_and_footers(fasteve, name, ending, count):
    sigma, said = both(fasteve, printed(name, X[:count]).replace("\n", ending))
    assert sigma == pytest.approx(fe.std(X[:count])) and "left out" in said


@pytest.mark.parametrize(
    "text",
    [
        table("{i},{x}") + "-----\n" + table("{i},{x}", ""),
        table("{i},{x}") + "(150 rows)\n" + table("{i},{x}", ""),
        table("{i},{x}") + "t,v\n,CPU\n" + table("{i},{x}", ""),
        table("{i},{x}") + "oops\n",
        table("{i},{x},1", "t,v,w") + "t,v,w\n7,50\n",
        printed("MySQL").replace("| 70 |", "oops\n| 70 |"),
    ],
)
def test_a_bad_line_is_still_an_error(fasteve, text):
    ran = fasteve("estimate", "-c", "v", stdin=text.encode())
    assert ran.status == 1 and ", line " in ran.err


@pytest.mark.parametrize("top", ["v\n", "v\n------\n"])
def test_a_rule_that_is_a_missing_value(fasteve, top):
    text = top + "---\n" + table("{x}", "") + "---\n"
    assert fasteve("estimate", "--na", "---", stdin=text.encode()).table["missing"].item() == 2


@pytest.mark.parametrize(
    ("name", "labels", "advised"),
    [
        ("Hour", range(24), False),
        ("day_of_week", range(7), False),
        ("d", ["Mon", "Tue", "Wed"], False),
        ("sensor", range(24), True),
        ("hour_meter", range(3), True),
    ],
)
def test_the_calendar_is_no_key(name, labels, advised):
    note = fe.estimate(pl.DataFrame({name: np.resize(labels, 150), "v": X}), columns="v")["note"]
    assert ("by=" in (note.item() or "")) == advised


@pytest.mark.parametrize("cut", ["49.1}", 'v": 3}', "}"])
def test_json_lines_whose_first_is_cut(fasteve, cut):
    text = table('{{"v": {x}}}', cut).encode()
    assert json.loads(fasteve("stream", "--skip-bad-lines", stdin=text).out)["sigma"] == SIGMA
    assert fasteve("estimate", "--skip-bad-lines", stdin=text).table["sigma"].item() == SIGMA


@pytest.mark.parametrize(
    ("header", "said"),
    [("sample,RD,a,b,c,d", ""), ("cell1,cell2,cell3,cell4,cell5,control", '"control"')],
)
def test_the_value_that_scan_advises_works(fasteve, header, said):
    first = "T1" if header.startswith("sample") else "{x}"
    text = table("1,{i}1," + first + ",{x}" * 5, "chr,start," + header).encode()
    refusal = fasteve("scan", stdin=text).err
    ran = fasteve("scan", *shlex.split(re.search(r"--value \S+", refusal)[0]), stdin=text)
    assert ran.status == 0 and said in ran.err and said in refusal.partition("leaves out")[2]


def test_the_reported_cases(fasteve, shared, monkeypatch):
    monkeypatch.chdir(folder := shared / "reports/ordinary")
    with (folder / "cases.tsv").open() as listing:
        for case in csv.DictReader(listing, delimiter="\t"):
            ran = fasteve(*shlex.split(case["command"]))
            said, right = ran.out + ran.err, list(map(float, case["right"].split()))
            is_right = (
                right and ran.out and ran.table["sigma"].to_list() == pytest.approx(right, 1e-4)
            )
            assert is_right or (case["or_says"] and re.search(case["or_says"], said)), case
            assert not (case["never_says"] and re.search(case["never_says"], said)), case

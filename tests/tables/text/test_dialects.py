"""One table, as people save it: each form gives the tidy file's result, or a clear error."""

import bz2
import gzip
import lzma
import re

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastEVE as fe
from fastEVE._tables.text.grid_check import check_grid
from tests.samples import assert_same, text, wide

pytestmark = pytest.mark.usefixtures("chunking")
TIDY = text(wide())
HEADER, *ROWS = TIDY.splitlines(keepends=True)


def commas(table):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", table)


def inserted(line, at=150):
    return "".join([HEADER, *ROWS[:at], line, *ROWS[at:]])


def as_r_writes():
    frame = wide().rename(lambda name: name.replace(".Log R Ratio", ".Log.R.Ratio"))
    numbered = frame.with_row_index("row").with_columns(pl.col("row").cast(pl.String))
    return (
        text(numbered, " ", quote_style="non_numeric")
        .removeprefix('"row" ')
        .replace(" 100000 ", " 1e+05 ")
    )


FORMS = {
    "commas": text(wide(), ","),
    "comma and space": text(wide(), ",").replace(",", ", "),
    "semicolons and decimal commas": commas(text(wide(), ";")),
    "tabs and decimal commas": commas(TIDY),
    "quoted decimal commas": commas(text(wide(), ",", quote_style="always")),
    "one column of decimal commas": text(
        wide().with_columns(pl.nth(5).cast(pl.String).str.replace(".", ",", literal=True))
    ),
    "aligned": TIDY.replace("\t", "   ").replace("\nrs", "\n  rs"),
    "R": as_r_writes(),
    "pandas index": text(wide().with_row_index("i"), ",").removeprefix("i"),
    "sep line": "sep=;\n" + text(wide(), ";"),
    "CRLF": TIDY.replace("\n", "\r\n"),
    "CR": TIDY.replace("\n", "\r"),
    "CRCRLF": TIDY.replace("\n", "\r\r\n"),
    "mixed line ends": TIDY[:5000] + TIDY[5000:].replace("\n", "\r"),
    "no last line end": TIDY.rstrip(),
    "UTF-8 mark": TIDY.encode("utf-8-sig"),
    "UTF-16": TIDY.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": TIDY.encode("utf-16-be"),
    "blank lines": "\n\n" + inserted("\n  \n\t\t\t\t\t\t\n") + "\n\n",
    "an empty row": inserted("\t\t\t\t\t\t\n"),
    "comments": '# made by "someone\n' + inserted("# a remark\n"),
    "commented header": "#" + TIDY,
    "repeated header": inserted(HEADER),
    "upper case": TIDY.replace("Name\tChr\tPosition", "NAME\tCHR\tPOSITION").replace(
        "Log R Ratio", "LOG R RATIO"
    ),
    "no-break spaces": TIDY.replace("Log R Ratio", "Log\xa0R\xa0Ratio"),
    "trailing separators": HEADER + "".join(ROWS).replace("\n", "\t\n"),
    "line breaks in cells": text(wide().with_columns(remark=pl.lit('a "b",\nc')), ","),
    "a stray quote": text(wide().with_columns(remark=pl.lit('5" disk')), quote_style="never"),
    "grouped positions": re.sub(r"\d+00000\b", lambda n: f"{int(n[0]):_}".replace("_", "."), TIDY),
    "unsorted": text(wide().sample(fraction=1, shuffle=True, seed=1)),
    "gzip": gzip.compress(TIDY.encode()),
    "gzip in members": gzip.compress(TIDY[:999].encode()) + gzip.compress(TIDY[999:].encode()),
    "bzip2": bz2.compress(TIDY.encode(), 1),
    "xz": lzma.compress(TIDY.encode("utf-16")),
    **{
        f"missing as {token!r}": TIDY.replace("NaN", token)
        for token in ("NA", ".", "#N/A", "", "-Infinity", "NaN (Niet-een-getal)", "NaN (非数値)")
    },
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_forms(save, clean, content):
    assert_same(fe.scan(save(content)), clean)


@pytest.mark.parametrize("decimal", [str, commas])
def test_single_spaces_with_unquoted_names(save, clean, decimal):
    found = fe.scan(save(decimal(TIDY).replace("S 2.b", "S2").replace("\t", " ")))
    assert_same(found.drop("sample"), clean.drop("sample"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Study 7, plate 2\n\n" + TIDY, "1 line above the table"),
        (inserted("#" + ROWS[0]), "1 row starting with #"),
        (TIDY.replace("rs1\t", "rsé\t").encode("cp1252"), "Windows-1252"),
    ],
)
def test_forms_that_deserve_a_word(save, clean, content, words):
    with pytest.warns(RuntimeWarning, match=words):
        assert_same(fe.scan(save(content)), clean)


def test_hints(save, clean):
    assert (
        fe.scan(save(TIDY.replace("007", "Проба", 2).encode("cp1251")), encoding="cp1251")[
            "sample"
        ][0]
        == "Проба"
    )
    for token, na in (("failed", "failed"), ("-999.0", -999)):
        assert_same(fe.scan(save(TIDY.replace("NaN", token)), na=na), clean)


FAULTS = {
    **{
        token: (
            inserted(f"rs\t1\t5\t0.1\t0.5\t{token}\t0.5\n"),
            f'line 152: "{token}" in column "S 2.b.Log R Ratio" is not a number',
        )
        for token in ("0.1.3", "abc", "0,5", "1,234", "#DIV/0!", "NaN5", "-", "1 2", "0x10")
    },
    "a point among commas": (
        commas(inserted("rs\t1\t5\tP\t0.5\t0.1\t0.5\n")).replace("\tP\t", "\t1.234\t"),
        'line 152: "1.234"',
    ),
    "position": (
        inserted("rs\t1\t5.5\t0.1\t0.5\t0.1\t0.5\n"),
        'line 152: "5.5" in column "Position"',
    ),
    "after blank lines": (
        inserted("\n#\nrs\t1\t5\tx\t0.5\t0.1\t0.5\n").replace("\n", "\r\n"),
        'line 154: "x"',
    ),
    "short line": (inserted("rs\t1\t5\t0.1\t0.5\t0.1\n"), "line 152: the line has 6 cells"),
    "long and short lines": (
        inserted("rs\t1\t5\t0\t0\t0\t0\t0\nrs\t1\t5\t0\t0\t0\n"),
        "line 152: the line has 8 cells",
    ),
    "cut": (TIDY[:-8], "line 216.*cut short"),
    "open quote": (inserted('"' + ROWS[0]), "line 152: a quote is opened"),
    "cut gzip": (gzip.compress(TIDY.encode())[:-9], "cut short or damaged"),
    "cut UTF-16": (TIDY.encode("utf-16")[:-1], "cut short"),
    "zeros": (TIDY + "\0" * 99, "binary"),
    "binary": (bytes(range(256)) * 9, "binary"),
    "empty": ("", "empty"),
    "header alone": (HEADER, "no rows"),
}


@pytest.mark.parametrize(("content", "words"), FAULTS.values(), ids=FAULTS)
def test_faults(save, content, words):
    with pytest.raises(ValueError, match=f"in.txt.*{words}"):
        fe.scan(save(content))


def test_limits(save, monkeypatch):
    monkeypatch.setattr("fastEVE._tables.text.decoding.CHUNK", 2**25)
    for content, words in (
        ("x" * 2**25 + "y", "16 MB"),
        (inserted("x" * 17 * 2**20), "16 MB"),
        ("1\t" * 500_001, "500,000 columns"),
    ):
        with pytest.raises(ValueError, match=words):
            fe.scan(save(content))


@given(
    st.lists(
        st.lists(st.text("ab#\r", max_size=40), min_size=2, max_size=4), min_size=1, max_size=6
    ),
    st.sampled_from(["", "\n", "\r\n"]),
)
def test_the_census_against_splitting(rows, end):
    chunk = "\n".join(map(",".join, rows)) + end
    plain = all(len(row) == 3 for row in rows) and not re.search(r"(?m)^#|\r(?!\n|\Z)", chunk)
    assert check_grid(b"skip" + chunk.encode(), 4, ",", 3, 2)[0] == (len(rows) if plain else -1)


@pytest.mark.parametrize("length", [1, 5, 16, 70])
def test_the_census_hashes_every_byte_of_the_leading_cells_and_no_other(length):
    lines = b"".join(b"%s,%d,0.5\n" % (b"a" * length, i) for i in range(9))
    digest = check_grid(lines, 0, ",", 3, 2)[1]
    for i, byte in enumerate(lines):
        if byte not in b",\n":
            same = check_grid(lines[:i] + b"z" + lines[i + 1 :], 0, ",", 3, 2)[1] == digest
            assert same == (i % (length + 7) > length + 2)

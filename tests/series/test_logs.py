"""Files as loggers write them: settings, several header lines, series in rows, and JSON."""

import csv
import json
import shlex

import numpy as np
import polars as pl
import pytest

import fastEVE as fe
from tests.cli.test_stream import lines

X, Y = np.random.default_rng(0).normal(20, [[1], [3]], (2, 150)).round(3)
SIGMAS = [pytest.approx(fe.std(X)), pytest.approx(fe.std(Y))]


def rows(form):
    return "".join(
        form.format(i=i, x=x, y=y) + "\n" for i, (x, y) in enumerate(zip(X, Y, strict=True))
    )


def settings(count, form):
    return "".join(form.format(i) + "\n" for i in range(count))


DATED = '"2025-03-02 01:00:00",{x},{y}'
HEADS = {
    "settings as wide as the rows": "gain,1,2\nmode,dc,ac\nrate,5,5\nt,x,y\n" + rows("{i},{x},{y}"),
    "300 settings": settings(300, "setting {0},{0}") + "t,x,y\n" + rows("{i},{x},{y}"),
    "settings with another separator": settings(99, "p{0}: {0}, on") + "x;y\n" + rows("{x};{y}"),
    "settings above labels": "gain,1,2\nrate,5,5\n\nsite,x,y\n" + rows("north,{x},{y}"),
    "settings of words": "user,ann\nsite,shed\n\nx,y\n" + rows("{x},{y}"),
    "four header lines": "TOA5,Mast,1\nTIMESTAMP,x,y\nTS,Deg C,%\n,Avg,Smp\n" + rows(DATED),
    "names, units and kinds": "step,x,y\ns,mV,%\nint,float,float\n" + rows("{i},{x},{y}"),
    "a counter named #": '"#","x","y","Stopped"\n'
    + rows("{i},{x},{y},").replace(",\n", ",Yes\n", 1),
    "a line of widths": "site\tx\ty\n5s\t14n\t14n\n" + rows("USGS\t{x}\t{y}"),
    "a bare #": "#,x,y\n" + rows("{i},{x},{y}"),
    "a name without cells": "t\tx\ty\tComment\n" + rows("{i}\t{x}\t{y}"),
    "labels that start with #": "id,x,y\n" + rows("#{i},{x},{y}"),
}


@pytest.mark.parametrize("flags", ["", "-c x -c y"])
@pytest.mark.parametrize("content", HEADS.values(), ids=HEADS)
def test_the_table_is_found(fasteve, content, flags):
    ran = fasteve("estimate", *flags.split(), stdin=content.encode())
    assert ran.status == 0, ran.err
    found = ran.table.tail(2).select("column", "n", "sigma").rows()
    assert found == [("x", 150, SIGMAS[0]), ("y", 150, SIGMAS[1])]


def test_a_seldom_filled_last_column_without_a_header(fasteve):
    content = rows("{x},{y},").replace(f"{Y[140]},", f"{Y[140]},stopped")
    assert fasteve("estimate", stdin=content.encode()).table["sigma"].to_list() == SIGMAS


def test_a_line_of_words_among_rows_is_no_new_header(fasteve):
    content = "x,y\n1,2\nERR,ERR\n" + rows("{x},{y}")
    ran = fasteve("estimate", stdin=content.encode())
    assert (ran.status, 'line 3: "ERR"' in ran.err) == (1, True)


def test_a_key_that_is_commented_out_stays_out(fasteve):
    content = "k,x\n" + rows("a,{x}\n#2,{y}") + "#a,999\n# checked, twice\n"
    ran = fasteve("estimate", "--by", "k", stdin=content.encode())
    assert ran.table.select("k", "sigma").rows() == [("a", SIGMAS[0]), ("#2", SIGMAS[1])]
    assert "left out 2 rows starting with #" in ran.err


def line(values, sep=","):
    return sep.join(map(str, values))


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (f"{line(X, ' ')}\n{line(Y, ' ')}\n", "12"),
        (f"a,{line(X)}\nb,{line(Y)}\n", "ab"),
        (f"land,{line(range(1850, 2000))}\na,{line(X)}\nb,{line(Y)}\n", "ab"),
        (f",{line(range(150))}\n7,{line(X)}\n8,{line(Y)}\n", "78"),
        (f"{line(range(150))}\n{line(X)}\n{line(Y)}\n", "12"),
        (f"id,{line(f't{i}' for i in range(150))}\n7,{line(X)}\n8,{line(Y)}\n", "78"),
        (json.dumps([X.tolist(), Y.tolist()]), "12"),
    ],
)
def test_a_series_in_each_row(fasteve, content, names):
    ran = fasteve("estimate", "--rows", stdin=content.encode())
    assert ran.table.select("column", "sigma").rows() == list(zip(names, SIGMAS, strict=True))


def test_rows_of_several_lengths_of_frames_and_by_advice(fasteve, save):
    path = save(f"{line(X[:40], ' ')}\n{line(Y, ' ')}\n{line(X[:99], ' ')}\n")
    assert fe.estimate(path, rows=True)["n"].to_list() == [40, 150, 99]
    assert fe.estimate(pl.DataFrame(np.array([X, Y])), rows=True)["sigma"].to_list() == SIGMAS
    assert "use --rows" in fasteve("estimate", save(f"{line(X)}\n{line(Y)}\n")).err
    assert fasteve("estimate", path, "--rows", "-c", 1).status == 2


def records(keys, values):
    return [{"k": key, "v": value} for key, value in zip(keys, values, strict=True)]


def test_each_json_array_has_its_own_keys(fasteve):
    mixed, apart = np.column_stack([X, Y]).ravel().tolist(), [*X, *Y]
    for document in (
        {"a": records("pq" * 150, mixed), "b": records("p" * 150 + "q" * 150, apart)},
        {"a": {"k": [*"pq"] * 150, "v": mixed}, "b": {"k": sorted("pq" * 150), "v": apart}},
    ):
        ran = fasteve("estimate", "--by", "k", stdin=json.dumps(document).encode())
        assert ran.table["sigma"].to_list() == SIGMAS * 2
    document = {"a": records("pq" * 150, mixed), "b": [{"v": value} for value in apart]}
    ran = fasteve("estimate", "--by", "k", stdin=json.dumps(document).encode())
    assert ran.table["sigma"].to_list() == SIGMAS and 'skipped "b.v"' in ran.err


def test_numbered_json_keys_go_in_numeric_order(fasteve):
    content = json.dumps({"v": {str(i): x for i, x in enumerate(X)}}, sort_keys=True)
    assert fasteve("estimate", stdin=content.encode()).table["sigma"].to_list() == SIGMAS[:1]


@pytest.mark.parametrize("flags", ["", "-c v"])
@pytest.mark.parametrize("as_lines", [False, True])
def test_json_fields_of_varying_names(fasteve, flags, as_lines):
    found = [{"v": x, f"f{i}": i, "msg": "cut \ud83d"} for i, x in enumerate(np.resize(X, 20_000))]
    content = "\n".join(map(json.dumps, found)) if as_lines else json.dumps(found)
    ran = fasteve("estimate", *flags.split(), stdin=content.encode())
    assert ran.table.select("column", "n").rows() == [("v", 20_000)]
    assert ("20,000 JSON fields" in ran.err) == (not flags)


@pytest.mark.usefixtures("chunking")
@pytest.mark.parametrize("flags", ["", "-c x -c y"])
def test_a_field_that_comes_late_in_json_lines(fasteve, flags):
    found = [{"x": x} for x in np.resize(X, 900)] + [{"x": None, "y": y} for y in Y]
    ran = fasteve("estimate", *flags.split(), stdin="\n".join(map(json.dumps, found)).encode())
    assert ran.table.select("column", "n").rows() == [("x", 900), ("y", 150)]


SMALL = (10 * X).astype(int)


@pytest.mark.usefixtures("chunking")
@pytest.mark.parametrize("origin", [2**60, -(2**62), 2**64])
@pytest.mark.parametrize(("head", "form"), [("t,v\n", "1,{}\n"), ("", '{{"v": {}}}\n')])
def test_long_integers_keep_their_differences(fasteve, head, form, origin):
    content = (head + "".join(form.format(origin + x) for x in SMALL.tolist())).encode()
    sigma = pytest.approx(fe.std(SMALL))
    assert fasteve("estimate", "-c", "v", stdin=content).table["sigma"].to_list() == [sigma]
    assert lines(fasteve("stream", "-c", "v", stdin=content))[0]["sigma"] == sigma
    assert "2**53" in fasteve("stream", "-c", "v", "--checkpoint", "c", stdin=content).err


def test_long_integers_that_no_origin_serves_are_refused_if_rounding_matters(fasteve):
    def keyed(scale):
        return (
            "k,v\n" + "".join(f"a,{x}\nb,{2**60 + scale * x}\n" for x in SMALL.tolist())
        ).encode()

    for command in ("estimate", "stream"):
        ran = fasteve(command, "-c", "v", "--by", "k", stdin=keyed(1))
        assert (ran.status, "line 3" in ran.err, "2**53" in ran.err) == (1, True, True)
    found = fasteve("estimate", "--by", "k", stdin=keyed(10**12)).table["sigma"].to_list()
    assert found == pytest.approx([fe.std(SMALL), 1e12 * fe.std(SMALL)])
    long = line(2**60 + x for x in SMALL.tolist())
    assert "2**53" in fasteve("estimate", "--rows", stdin=f"{long}\n{long}".encode()).err
    assert "2**53" in fasteve("stream", stdin=long.replace(",", " ").encode()).err


@pytest.mark.parametrize("kind", ["logs", "guesses", "silent"])
def test_the_reported_cases(fasteve, shared, monkeypatch, kind):
    monkeypatch.chdir(folder := shared / "reports" / kind)
    with (folder / "cases.tsv").open() as listing:
        cases = list(csv.DictReader(listing, delimiter="\t"))
    for case in cases:
        command, _, piped = case["command"].partition(" < ")
        stdin = (folder / piped).read_bytes() if piped else b""
        ran, right = fasteve(*shlex.split(command), stdin=stdin), case["right"].split()
        if case["or_refused"] == "only" or "usgs_two" in command:
            assert (ran.status, ran.out) == (1, "")
            continue
        if "two_by" in command:  # In its first array, one sensor is the other plus 50.
            right[1] = right[0]
        table = pl.DataFrame(lines(ran)) if piped else ran.table
        if command.startswith("scan"):
            table = table.filter(chromosome="autosomes")
        found = table[case["column"]].to_list()
        assert found == pytest.approx(list(map(float, right)), rel=1e-5, abs=5e-6), command


BOOT = "ets Jun 8 2016 00:22:57\nrst:0x1 (POWERON),boot:0x13 (FAST)\nentry 0x400806a8\n"


@pytest.mark.parametrize("sep", [",", ";", "\t", " "])
@pytest.mark.parametrize("top", ["x,y\nStarting\nReady\n", "Booting\nx,y\nOne\nTwo\nReady\n"])
def test_messages_below_the_header_of_two_columns(fasteve, top, sep):
    ran = fasteve("estimate", stdin=(top + rows("{x},{y}")).replace(",", sep).encode())
    assert ran.table.select("column", "sigma").rows() == [("x", SIGMAS[0]), ("y", SIGMAS[1])]


@pytest.mark.parametrize("top", ["Ready\n", "Booting\nReady\n", BOOT, BOOT + "Ready, go\n"])
@pytest.mark.parametrize("form", ["{x},{y}", "{x}\t{y}", "{x},{y},{y}"])
def test_a_boot_log_names_no_row_names(fasteve, top, form):
    ran = fasteve("estimate", stdin=(top + rows(form)).encode())
    assert ran.table["sigma"].to_list()[:2] == SIGMAS


@pytest.mark.parametrize("name", ['"{i}"', "{i}", "{i}7", "1990.{i:03}"])
def test_row_names_under_one_name(fasteve, name):
    ran = fasteve("estimate", stdin=("x\n" + rows(name + " {x}")).encode())
    assert ran.table.select("column", "sigma").rows() == [("x", SIGMAS[0])]


def test_a_months_name_makes_no_separator(fasteve):
    ran = fasteve("estimate", stdin=("day,x,y\n" + rows("1 Mar 2{i:03},{x},{y}")).encode())
    assert ran.table["sigma"].to_list() == SIGMAS

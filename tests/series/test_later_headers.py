"""A header among the rows is the table's own, or another table's, or only a bad line."""

import numpy as np
import pytest

import fastEVE as fe
from tests.cli.test_stream import lines

X = np.random.default_rng(0).normal(20, 1, 400).round(3)
SIGMA = pytest.approx(fe.std(X))


def table(top, between, form="{i},{x},5.5", later=None):
    forms = [form] * 200 + [later or form] * 200
    rows = [own.format(i=i, x=x) + "\n" for i, (own, x) in enumerate(zip(forms, X, strict=True))]
    return "".join([top, *rows[:200], between, *rows[200:]]).encode()


VMSTAT = "procs ---memory--- -cpu-\n r   x  us id\n"
REPEATS = {
    "header": table("t,x,y\n", "t,x,y\n"),
    "other blanks, quotes and case": table("t,x,y\n", '"T", X ,y\n'),
    "title and header": table(VMSTAT, VMSTAT.replace("   ", "    "), " 1 {x} 5 95"),
    "a dated title": table("Run of 1 May, 10:00\nt,x,y\n", "\nRun of 2 May, 11:30\nt,x,y\n"),
    "units": table("t,x,y\ns,mV,mA\n", "t,x,y\ns,mV,mA\n"),
    "settings": table("rate,100,5\nt,x,y\n", "rate,100,5\nt,x,y\n"),
    "another name for text": table("t,x,room\n", "\n#group\nt,x,tank\n", "{i},{x},hall"),
    "a commented header": table("# t x y\n", "# t x y\n", "{i} {x} 5.5"),
    "a time in the header": table("10:00:00 x y\n", "\n11:00:00 x y\n", "10:00:01 {x} 5.5"),
}
OTHERS = {
    "one name": (table("t,x,y\n", "t,z,y\n"), 202),
    "a mean": (table("t,x\n", "t,mean\n", "{i},{x}"), 202),
    "swapped": (table("t,x,y\n", "t,y,x\n"), 202),
    "all names": (table("t,x,y\n", "step,volt (V),amp\n"), 202),
    "all names, beside keys": (table("site,x,y\n", "tank,ph,level\n", "north,{x},5"), 202),
    "below titles": (table("t,x,y\n", "\nSecond run\nSite B\nt,z,y\n"), 205),
    "with units": (
        table("t\tx\ty\n5s\t14n\t14n\n", "#\nt\t2_z\ty\n5s\t14n\t14n\n", "USGS\t{x}\t5"),
        204,
    ),
    "wider": (table("t,x,y\n", "a,b,c,d\ns,V,V,V\n", later="{i},{x},5,6"), 202),
    "narrower": (table("t x y\n", "a b\n", "{i} {x} 5", "{i} {x}"), 202),
    "one column": (table("x\n", "\nz\n", "{x}"), 203),
    "commented": (table("# t x y\n", "# t z y\n", "{i} {x} 5.5"), 202),
}
MESSAGES = {
    "faults": table("t,x,y\n", "08:00,ERR,ERR\n"),
    "other faults": table("t,x,y\n", "error,timeout,retrying\n"),
    "a sentence": table("t,x,y\n", "Hold on, warming up, one moment\n"),
    "between blanks": table("t x y\n", "sensor warming up\n", "{i} {x} 5"),
    "a longer one": table("t x y\n", "t went back by a second\n", "{i} {x} 5"),
    "a word": table("x\n", "oops\n", "{x}"),
    "a new key": table("site,x\n", "west,asleep\n", "north,{x}"),
    "a known key": table("site,x\n", "\nnorth,asleep\n", "north,{x}"),
}


def estimate(fasteve, command, content, *flags):
    ran = fasteve(command, "-c", "x", *flags, stdin=content)
    assert ran.status == 0, ran.err
    return (lines(ran)[-1] if command == "stream" else ran.table.row(0, named=True)), ran.err


@pytest.mark.usefixtures("chunking")
@pytest.mark.parametrize("command", ["estimate", "stream"])
@pytest.mark.parametrize("content", REPEATS.values(), ids=REPEATS)
def test_a_repeat_is_passed_over(fasteve, command, content):
    row, _ = estimate(fasteve, command, content)
    assert (row["n"], row["missing"], row["sigma"]) == (400, 0, SIGMA)


@pytest.mark.usefixtures("chunking")
@pytest.mark.parametrize("flags", ["estimate", "estimate -c x", "stream -c x"])
@pytest.mark.parametrize("skipping", [[], ["--skip-bad-lines"]])
@pytest.mark.parametrize(("content", "line"), OTHERS.values(), ids=OTHERS)
def test_another_table_is_an_error(fasteve, flags, skipping, content, line):
    ran = fasteve(*flags.split(), *skipping, stdin=content)
    assert ran.status == 1 and f"line {line}: another table starts here" in ran.err


@pytest.mark.parametrize("command", ["estimate", "stream"])
@pytest.mark.parametrize("content", MESSAGES.values(), ids=MESSAGES)
def test_a_message_is_a_bad_line(fasteve, command, content):
    row, warnings = estimate(fasteve, command, content, "--skip-bad-lines")
    assert row["sigma"] == SIGMA and "1 bad line in all" in warnings


def test_the_advice_reads_the_second_table(fasteve):
    content, line = OTHERS["below titles"]
    assert f"--skip {line - 1}" in fasteve("estimate", stdin=content).err
    ran = fasteve("estimate", "-c", "z", "--skip", line - 1, stdin=content)
    assert ran.table["sigma"].item() == pytest.approx(fe.std(X[200:]))

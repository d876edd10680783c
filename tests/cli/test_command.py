import contextlib
import gzip
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from matplotlib.image import imread

import fastEVE as fe
from fastEVE._cli.atomic_write import write_whole
from fastEVE._plot.scan_plots import draw_cohort, draw_tracks
from tests.reference import python
from tests.samples import assert_same, text, vcf, wide

TIDY = text(wide())
NASTY = "=1+[red]$\\x$\x1b[2J"


def test_piped_output_is_the_librarys_table(fasteve, save, clean):
    ran = fasteve("scan", save(TIDY))
    assert (ran.status, ran.err) == (0, "")
    assert ran.out.split()[:15] == [
        "sample",
        "chromosome",
        "start",
        "end",
        "n",
        "missing",
        "outliers",
        "K",
        "sigma",
        "ci_low",
        "ci_high",
        "p_value",
        "sd",
        "note",
        "file",
    ]
    assert_same(ran.table, clean, 0)


@pytest.mark.parametrize("content", [TIDY.encode(), gzip.compress(vcf().encode())])
def test_standard_input(fasteve, clean, content):
    assert_same(fasteve("scan", "-", stdin=content).table, clean, 1e-5)


@pytest.mark.parametrize("suffix", ["tsv", "csv", "json", "parquet"])
def test_output_files(fasteve, save, clean, suffix):
    name = f"out.{suffix}"
    assert fasteve("scan", "-o", name, save(TIDY)) == (0, "", "")
    options = {"null_values": "NA", "separator": "," if suffix == "csv" else "\t"}
    found = pl.read_csv(name, **options) if "sv" in suffix else getattr(pl, f"read_{suffix}")(name)
    assert_same(found, clean, 1e-15)


def test_a_failed_write_keeps_the_old_file(save):
    path = save("old", "out/t.tsv")

    def content():
        yield b"half"
        raise OSError(28, "No space left on device")

    with pytest.raises(OSError, match="t.tsv: cannot be written: No space"):
        write_whole(str(path), content())
    assert [other.read_text() for other in path.parent.iterdir()] == ["old"]


def test_one_bad_file_costs_only_its_rows(fasteve, save):
    (
        save(TIDY, "data/a.txt"),
        save(b"\0\1", "data/b.txt"),
        save(TIDY.replace("007", "008", 2), "data/c.txt"),
    )
    ran = fasteve("scan", "--list", save("a.txt\r\n\r\nb.txt\r\nc.txt\r\n", "data/list"))
    assert (ran.status, len(ran.table)) == (1, 20)
    assert "error: " in ran.err and "b.txt: the file has binary data" in ran.err
    assert 'warning: the sample name "S 2.b" occurs 2 times' in ran.err


@pytest.mark.parametrize(
    "arguments",
    [
        "",
        "scan in.txt -K 1",
        "scan in.txt -K 2.5",
        "scan in.txt --method x",
        "scan in.txt --step 5",
        "scan in.txt --window 19",
        "scan in.txt -o t.xls",
        "scan in.txt -o in.txt",
        "scan in.txt -o no/t.tsv",
        "scan in.txt --encoding x",
        "scan in.txt --sep ab",
        "estimate in.txt --method mad --plot t.png",
        "stream --method mad",
        "stream --method dk",
        "stream --replay",
        "stream -K 3,4",
        "stream --window 5",
        "stream --every 0",
    ],
)
def test_wrong_calls(fasteve, save, arguments):
    path = save(TIDY)
    ran = fasteve(*arguments.split())
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert path.read_text() == TIDY


@pytest.mark.parametrize(
    ("module", "extra", "content", "flags"),
    [
        ("pybigtools", "bigwig", b"\x26\xfc\x8f\x88", []),
        ("fastexcel", "excel", b"\xd0\xcf\x11\xe0", []),
        ("matplotlib", "plot", TIDY, ["--plot", "t.png"]),
        ("distributed", "dask", TIDY, ["--scheduler", "127.0.0.1:1"]),
    ],
    ids=lambda value: str(value)[:10],
)
def test_a_missing_extra_gets_one_line(fasteve, save, monkeypatch, module, extra, content, flags):
    monkeypatch.setitem(sys.modules, module, None)
    ran = fasteve("scan", save(content), *flags)
    assert (ran.status, ran.err.count("\n")) == (1, 1)
    assert f'pip install ".[{extra}]"' in ran.err


def test_names_stay_text(fasteve, save, tmp_path):
    path = save(TIDY.replace("007", NASTY, 2))
    shown = NASTY.replace("\x1b", "\\x1b")
    ran = fasteve("scan", path, path)
    assert ran.table["sample"][0] == shown
    assert "\x1b" not in ran.out + ran.err
    assert fasteve("scan", path, "-o", "t.csv", "--plot", "t.png").status == 0
    assert pl.read_csv("t.csv")["sample"][0] == "'" + shown
    assert fasteve("scan", path, "-o", "t.json", "--plot", "t.png", "--window", 30).status == 0
    assert json.loads((tmp_path / "t.json").read_text())[0]["sample"] == NASTY
    assert imread("t.png").std() > 0


@pytest.mark.parametrize("copies", [1, 100])
def test_figures_hold_every_sample(save, clean, copies):
    grid = draw_cohort(pl.concat([clean] * copies)).axes[0].images[0].get_array()
    assert sorted(grid.ravel().tolist()) == sorted(clean["sigma"].to_list() * copies)
    ax = draw_tracks(pl.concat([fe.scan(save(TIDY), window=20)] * copies)).axes[0]
    assert (
        len(ax.images[0].get_array()) == 200 if copies > 1 else len(ax.figure.legends[0].texts) == 2
    )


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_on_a_terminal(save):
    ours, theirs = os.openpty()
    command = [
        sys.executable,
        "-m",
        "fastEVE",
        "scan",
        save(TIDY.replace("007", "[red]a", 2)),
        "-K",
        "21",
    ]
    environment, shown = {**os.environ, "COLUMNS": "80", "TERM": "xterm"}, b""
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        with contextlib.suppress(OSError):  # On Linux the end of a terminal is an error.
            while block := os.read(ours, 9999):
                shown += block
    os.close(ours)
    screen = re.sub(r"\x1b\[[0-9]*m", "", shown.decode())  # Without its styles.
    assert process.returncode == 0
    rows = [line for line in screen.splitlines() if line.startswith(("[red]a ", "S 2.b "))]
    assert "files" in screen and "[1] too short" in screen
    assert len(rows) == 10
    assert max(map(len, rows)) <= 80
    assert len({row.index(" 21 ") for row in rows}) == 1


def test_help_loads_nothing_heavy():
    code = """
        import contextlib, io, sys
        from fastEVE._cli.main import main
        for arguments in (["--help"], ["--version"], ["scan", "--help"]):
            with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()):
                main(arguments)
        print({"numba", "polars", "numpy"} & set(sys.modules))
    """
    assert python(code) == "set()"


def test_the_demo(fasteve):
    table = fasteve("demo").table
    errors = table.select(
        (pl.col("eve", "sd", "mad", "dk", "rice") / pl.col("truth") - 1).abs().max()
    ).row(0)
    assert errors[0] < 0.02 < 0.15 < min(errors[1:])


@pytest.mark.parametrize(
    ("name", "is_formula"),
    [
        *((name, True) for name in ("=1+1", " =A1", "@SUM(1)", "-2+3", "+cmd|x!A0")),
        *((name, False) for name in ("-ctrl", "+1", "+/-", "-ctrl (2)", "a=b")),
    ],
)
def test_a_spreadsheet_runs_no_name_in_a_tsv(fasteve, tmp_path, name, is_formula):
    content = ("k,x\n" + "".join(f"{name},{i % 7}\n" for i in range(40))).encode()
    assert fasteve("estimate", "--by", "k", stdin=content).out.endswith(f"\t{name.strip()}\n")
    fasteve("estimate", "--by", "k", "-o", "out.tsv", stdin=content)
    written = "'" * is_formula + name.strip()
    assert (tmp_path / "out.tsv").read_text().endswith(f"\t{written}\n")


def test_patterns_are_expanded_where_no_shell_does(fasteve, save):
    for name in ("a[1]/b.csv", "a[1]/a.csv", "a[1]/c.txt"):
        save(TIDY, name)
    files = fasteve("scan", "a[1]/*.csv").table["file"].unique(maintain_order=True)
    assert [Path(file).name for file in files] == ["a.csv", "b.csv"]
    ran = fasteve("scan", "*.none")
    assert ran.status == 1 and "*.none: there is no such file" in ran.err


def test_a_list_in_a_windows_code_page(fasteve, save):
    save(TIDY, "Müller.txt")
    ran = fasteve("scan", "--list", save("Müller.txt\r\n".encode("cp1252"), "list"))
    assert ran.status == 0 and ran.table["file"][0] == "Müller.txt"

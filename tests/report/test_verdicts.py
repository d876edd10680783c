"""The verdict of `scan --summary`, and `scan --skip-bad-lines`."""

import numpy as np
import polars as pl
import pytest

import fastEVE as fe
from tests import samples

pytestmark = pytest.mark.filterwarnings("ignore:.*bins without reads")
N = 2000
PLACES = {"Chr": 1 + np.arange(N) // 500, "Position": 1 + 50_000 * (np.arange(N) % 500)}


def noise(seed, sigma=0.12):
    return np.random.default_rng(seed).normal(0, sigma, N).round(3)


def where(is_changed, value, x=None):
    return np.where(is_changed(np.arange(N)), value, noise(99) if x is None else x)


def array(save, name="cohort.csv", good=10, **others):
    columns = {f"ok{i}": noise(i) for i in range(good)} | others
    table = pl.DataFrame(PLACES | {f"{sample}.LRR": x for sample, x in columns.items()})
    return save(table.write_csv(), name)


ARMS = np.repeat([0, 0.4, -0.5, 0], 500)
SAMPLES = {
    "empty": (np.full(N, np.nan), "drop", "empty"),
    "constant": (np.zeros(N), "drop", "constant"),
    "another constant": (np.full(N, 0.3), "drop", "constant"),
    "mostly missing": (where(lambda i: i % 6 > 0, np.nan), "drop", "mostly missing"),
    "one chromosome": (where(lambda i: i >= 500, np.nan), "drop", "mostly missing"),
    "many missing": (where(lambda i: i % 5 < 2, np.nan), "drop", "few markers: 60%"),
    "some missing": (where(lambda i: i % 10 == 0, np.nan), "keep", None),
    "mostly zeros": (where(lambda i: i % 500 > 150, 0), "drop", "no noise"),
    "30% missing": (where(lambda i: i % 10 < 3, np.nan), "drop", "many missing: 30%"),
    "no signal": (noise(99) - 5, "drop", "out of range: 100%"),
    "half without signal": (noise(99) - 5 * (np.arange(N) >= 1000), "drop", "out of range: 50%"),
    "half zeros": (where(lambda i: i > 1020, 0), "drop", "stuck values: 49%"),
    "scattered zeros": (where(lambda i: i % 10 % 3 == 1, 0), "drop", "stuck values"),
    "a flat stretch": (where(lambda i: i < 400, 0.05), "drop", "stuck values: 20%"),
    "one decimal": (noise(99).round(1), "keep", None),
    "noisy": (noise(99, 0.19), "drop", "noisy"),
    "a deletion": (where(lambda i: (i > 700) & (i < 705), -7), "check", "a few deep"),
    "a deletion in noise": (where(lambda i: i // 4 == 9, -9, noise(9, 0.19)), "drop", "noisy"),
    "a long deletion": (where(lambda i: (i > 700) & (i < 730), noise(1) - 5), "keep", None),
    "many spikes": (where(lambda i: i % 15 == 0, -3), "drop", "noisy"),
    "a tumour": (noise(99) + ARMS, "keep", "lrr_sd over 0.2, though"),
    "waves": (noise(99) + 0.12 * np.sin(np.arange(N) / 30), "check", "waviness"),
}


@pytest.mark.parametrize(("x", "verdict", "flag"), SAMPLES.values(), ids=SAMPLES)
def test_a_sample_in_a_good_cohort(fasteve, save, x, verdict, flag):
    ran = fasteve("scan", array(save, odd=x), "--summary", "--plot", "c.png")
    assert (ran.status, ran.err) == (0, "")
    *good, odd = ran.table.rows(named=True)
    assert {row["verdict"] for row in good} == {"keep"}
    assert (odd["verdict"], odd["flag"] and odd["flag"][: len(flag)]) == (verdict, flag)
    assert odd["missing"] == np.isnan(x).sum()


def test_the_default_limits_need_no_cohort(save):
    found = fe.scan(array(save, good=8, bad=noise(9, 0.32)), summary=True)
    assert found["verdict"].to_list() == ["keep"] * 8 + ["drop"]
    assert found["note"].str.contains("not compared with a cohort").all()


def test_waves_that_cannot_be_measured_do_not_bar_it(save):
    table = pl.read_csv(array(save)).with_columns(pl.col("Position") * 10)
    found = fe.scan(save(table.write_csv()), summary=True)
    assert set(found["verdict"]) == {"keep"} and found["waviness"].is_null().all()


def test_a_file_that_is_cut_short(save, tmp_path):
    array(save, "d/all.csv")
    cut = pl.DataFrame(PLACES | {"cut.LRR": noise(99)}).head(1000)
    save(cut.write_csv(), "d/cut.csv")
    assert fe.scan(tmp_path / "d", summary=True)["verdict"].to_list() == ["keep"] * 10 + ["check"]


def bins(save, name, x, value="log2", **more):
    chrom, start = PLACES.values()
    if value == "log2":
        columns = {"chromosome": chrom, "start": start, "end": start + 99, "gene": "-", "depth": 9}
    else:
        columns = {"CONTIG": chrom, "START": start, "END": start + 99}
    save(pl.DataFrame(columns | {value: x} | more).write_csv(separator="\t"), f"d/{name}")


@pytest.mark.parametrize("others", [3, 11])
def test_coverage_files_are_another_cohort(save, tmp_path, others):
    for i in range(11):
        bins(save, f"s{i}.cnr", noise(i, 0.1 if i else 0.4), weight=1)
    for i in range(others):
        bins(save, f"s{i}.targetcoverage.cnn", noise(i, 0.9) + 8)
    found = fe.scan(tmp_path / "d", summary=True)
    ratios = found.filter(pl.col("file").str.ends_with("cnr"))
    assert ratios["verdict"].to_list() == ["drop"] + ["keep"] * 10
    assert found["verdict"].to_list().count("drop") == 1


@pytest.mark.parametrize(
    ("names", "drops"),
    [
        ([f"s{i}.{kind}CR.tsv" for kind in ("denoised", "standardized") for i in range(11)], 1),
        ([f"plate{i // 11}.{'ABCDEFGHIJK'[i % 11]}.tsv" for i in range(22)], 0),
    ],
    ids=["kinds", "wells"],
)
def test_endings_that_every_sample_has_are_kinds(save, tmp_path, names, drops):
    for i, name in enumerate(names):
        bins(save, name, noise(i, 0.1 if 0 < i < 11 else 0.4), "LOG2_COPY_RATIO")
    assert fe.scan(tmp_path / "d", summary=True)["verdict"].to_list().count("drop") == drops


def intervals(lengths, gaps, values):
    ends = np.cumsum(lengths + gaps)
    rows = zip(ends - lengths, ends, values, strict=True)
    return "".join(f"chr1\t{start}\t{end}\t{value}\n" for start, end, value in rows).encode()


def test_segments_are_called_so(fasteve, rng):
    lengths = rng.lognormal(13, 2, 120).astype(int)
    ran = fasteve("scan", "--summary", stdin=intervals(lengths, 0, np.arange(120) % 4))
    assert "segments" in ran.table["note"].item() and "--log2" not in ran.out
    assert ran.table["flag"].item().startswith("no noise")


@pytest.mark.parametrize(
    ("size", "spread", "gaps"),
    [(3, 2, 0), (13, 0.3, 0), (13, 2, 500)],
    ids=["runs", "bins", "apart"],
)
def test_uneven_bins_are_no_segments(fasteve, rng, size, spread, gaps):
    lengths = 1 + rng.lognormal(size, spread, 120).astype(int)
    ran = fasteve("scan", stdin=intervals(lengths, gaps, rng.poisson(30, 120)))
    assert "segments" not in ran.out and "--log2" in ran.out


def test_the_advice_names_the_likeliest_column(fasteve):
    rows = "".join(f"a\t1\t{i}0\t{i}9\t0.0{i}\t2.{i}\n" for i in range(1, 50))
    for name in ("value", "level"):
        ran = fasteve("scan", stdin=f"ID\tchr\tstart\tend\tvariance\t{name}\n{rows}".encode())
        assert f"--value {name}" in ran.err


def wig(frame):
    parts = frame.partition_by("chrom")
    return "".join(
        f"variableStep chrom={part['chrom'][0]}\n"
        + part.select("pos", "007").write_csv(separator=" ", include_header=False)
        for part in parts
    )


@pytest.mark.usefixtures("chunking")
@pytest.mark.parametrize("fault", ["short", "position", "value", "zeros"])
@pytest.mark.parametrize("layout", ["wide", "long", "vcf", "wig"])
def test_bad_lines_are_left_out_and_counted(fasteve, layout, fault):
    if layout in ("wide", "long"):
        content = samples.text(getattr(samples, layout)())
    else:
        content = samples.vcf() if layout == "vcf" else wig(samples.cohort())
    lines = content.splitlines(keepends=True)
    line = lines[-30]
    bad = {
        "short": "oops\n",
        "position": line.replace("00000", "00x00", 1),
        "value": line.replace("0.", "0.x"),
        "zeros": "\0" * 9 + line,
    }[fault]
    spoilt = "".join([*lines[:-30], bad, bad, *lines[-30:]]).encode()
    assert fasteve("scan", stdin=spoilt).status == 1
    ran = fasteve("scan", "--skip-bad-lines", stdin=spoilt)
    samples.assert_same(ran.table, fasteve("scan", stdin=content.encode()).table)
    assert f"left out line {len(lines) - 29}" in ran.err and "2 bad lines in all" in ran.err
    assert "2 bad lines" in ran.table["note"][-1]


def test_another_samples_table_is_no_bad_line(save):
    first = samples.text(samples.wide())
    with pytest.raises(ValueError, match="line 217: another table"):
        fe.scan(save(first + first.replace("007", "008")), skip_bad_lines=True)


def test_a_file_of_mostly_bad_lines_is_refused(save):
    with pytest.raises(ValueError, match="too many to leave out"):
        fe.scan(save(samples.text(samples.wide()) + "oops\n" * 300), skip_bad_lines=True)

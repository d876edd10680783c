"""`fasteve qc`, `fe.qc` and `fe.read_genome`."""

import gzip
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fastEVE as fe
from tests import samples
from tests.report.test_verdicts import SAMPLES, array, noise

NAMES = ["007", "NA", "=1+1", "-ctrl", "'tis", "a, b", "é"]


@pytest.fixture
def files(save):
    odd = [SAMPLES[kind][0] for kind in ("empty", "noisy", "a deletion", "a tumour", "waves")]
    values = [*odd, *map(noise, range(9))]
    names = [*NAMES, *(f"s{i}" for i in range(7))]
    return [
        str(array(save, f"raw/{i:02}.csv", 0, **{name: x}))
        for i, (name, x) in enumerate(zip(names, values, strict=True))
    ]


@pytest.mark.parametrize("suffix", ["tsv", "txt", "csv", "json", "parquet"])
@pytest.mark.parametrize("flags", [[], ["--method", "auto", "--drop-outliers"]])
def test_one_job_for_each_sample_gives_what_one_scan_does(fasteve, files, suffix, flags):
    limits = ["--check-above", "mapd=0.117", "--plot"]
    whole = fasteve("scan", *files, "--summary", *flags, *limits, "scan.png")
    Path("saved").mkdir()
    for i, file in enumerate(files):
        fasteve("scan", file, "--summary", "--details", *flags, "-o", f"saved/{i}.{suffix}")
        Path(file).unlink()
    merged = fasteve("qc", "saved", *limits, "qc.png")
    assert (merged.status, merged.err, merged.out) == (0, "", whole.out)
    assert set(merged.table["verdict"]) == {"keep", "check", "drop"}
    assert Path("qc.png").read_bytes() == Path("scan.png").read_bytes()


def test_frames_pipes_and_earlier_verdicts(fasteve, files, save):
    expected = fe.scan(files, summary=True)
    parts = [fe.scan(part, summary=True, details=True) for part in (files[:3], files[3:])]
    assert parts[0].columns[: expected.width] == expected.columns
    assert fe.qc([parts[0].to_pandas(), parts[1].lazy()]).equals(expected)
    assert fe.qc([fe.qc(parts[0], details=True, drop_above={"sigma": 0.01}), parts[1]]).equals(
        expected
    )

    joined = "".join(fasteve("scan", file, "--summary", "--details").out for file in files)
    resaved = gzip.compress(b"\xef\xbb\xbf" + joined.replace("\n", "\r\n").encode())
    for ran in (fasteve("qc", stdin=joined.encode()), fasteve("qc", save(resaved))):
        assert ran.table["verdict"].equals(expected["verdict"])


def test_each_error_names_its_mend(fasteve, files, save):
    fasteve("scan", *files, "--summary", "-o", "plain.tsv")
    fasteve("scan", *files, "--summary", "--details", "-o", "good.tsv")
    good = Path("good.tsv").read_text(encoding="utf-8")
    for arguments, status, words in (
        (["qc", "plain.tsv"], 1, "--details"),
        (["qc", files[0]], 1, "scan --summary --details"),
        (["qc", save(good[:-30], "cut.tsv")], 1, "cut short"),
        (["qc", save(good.replace("\t2000\t", "\tx\t"), "x.tsv")], 1, '"x" is no value of the'),
        (["qc", save('[{"sample": "a", "n', "bad.json")], 1, "cannot be read"),
        (["qc", "good.tsv", "-o", "good.tsv"], 2, "overwrite"),
        (["qc", "good.tsv", "--drop-above", "sd=1"], 2, "sigma=0.25"),
        (["scan", "good.tsv"], 1, "fasteve qc"),
        (["scan", "plain.tsv", "--summary"], 1, "fasteve qc"),
        (["scan", files[0], "--details"], 2, "--summary"),
    ):
        ran = fasteve(*arguments)
        assert (ran.status, words in ran.err) == (status, True), ran.err
    ran = fasteve("qc", "good.tsv", "plain.tsv")
    assert (ran.status, len(ran.table)) == (1, len(files))


@pytest.mark.parametrize("other", [{"K": 5}, {"outliers": "drop"}, {"exclude": "2"}, {"memory": 1}])
def test_different_options_are_not_mixed(files, other):
    parts = [
        fe.scan(part, summary=True, details=True, **options)
        for part, options in ((files[:7], {}), (files[7:], other))
    ]
    with pytest.warns(RuntimeWarning, match="different options"):
        assert fe.qc(parts)["note"].str.contains("not compared with a cohort").all()


def test_penncnvs_own_samples_are_kept(shared):
    files = [shared / "penncnv" / name for name in ("father.txt", "offspring.txt")]
    assert fe.scan(files, summary=True)["verdict"].to_list() == ["keep"] * 2


@pytest.mark.usefixtures("chunking")
@pytest.mark.parametrize("layout", [samples.wide, samples.long])
def test_read_genome_gives_the_values_of_scan(save, layout):
    path = save(samples.text(layout().sample(fraction=1, shuffle=True, seed=0)))
    markers, rows = fe.read_genome(path), fe.scan(path).filter(pl.col("start").is_not_null())
    assert markers.columns == ["sample", "chromosome", "position", "value"]
    runs = markers.partition_by("sample", "chromosome", as_dict=True)
    assert list(runs) == rows.select("sample", "chromosome").rows()
    assert all(run["position"].is_sorted() for run in runs.values())
    assert [len(run) for run in runs.values()] == rows["n"].to_list()
    assert np.allclose(fe.std([run["value"] for run in runs.values()]), rows["sigma"])


def test_read_genome_has_the_options_and_warnings_of_scan(save):
    path = save("Chr,Position,ratio\nchrX,1,2\nchr1,9,4\n0,0,1\nchr1,5,-9\nchr1,7,0.5\n", "S.csv")
    options = {"value": "ratio", "na": "-9", "log2": True, "exclude": "X"}
    with pytest.warns(RuntimeWarning, match="1 marker .* unplaced"):
        assert fe.read_genome(path, **options).rows() == [("S", "chr1", 7, -1), ("S", "chr1", 9, 2)]
    with pytest.warns(RuntimeWarning, match="no such file"):
        assert fe.read_genome("absent", errors="warn").shape == (0, 4)

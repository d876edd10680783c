"""What 0.6.0 added to the promises of 0.5.0. `test_checkpoint` opens its checkpoints."""

import pickle

import numpy as np
import polars as pl
import pytest

import fastEVE as fe
from tests.released.cases import SIGNALS
from tests.released.interface import check_arguments, flags_of
from tests.released.test_0_2_0 import FIXTURES
from tests.released.test_0_5_0 import NEW_CALLS as CALLS

LIMITS = "details=False check_above=None drop_above=None"
NEW_CALLS = {
    "Streams.select": "self keys",
    "Streams.merge": "self later",
    "Streams.table": "self keys=None",
    "plot.signal": "x fit=None ax=None",
    "qc": f"summaries * errors='raise' {LIMITS}",
    "scan": f"{CALLS['scan']} {LIMITS}",
    "read_genome": "paths * errors='raise' raw=False log2=False exclude=() map=None value=() "
    "chrom=None pos=None sample=None marker=None na=() sep=None decimal=None encoding=None "
    "skip=0 header=None sheet=None threads=None skip_bad_lines=False",
}
DETAILS = ["usual_sigma", "waves", "stuck", "out_of_range", "segments", "scale", "kind", "options"]
DETAILS += ["scan_note"]
SAVED_SUMMARY = FIXTURES / "summary-0.6.0.tsv"


def cohort():
    """Return the text of the 12 samples behind SAVED_SUMMARY. The last one is noisy."""
    noise = np.random.RandomState(0).normal(0, 0.1, (12, 600)) * np.c_[[1] * 11 + [2.5]]
    samples = {f"s{i}.LRR": x for i, x in enumerate(noise)}
    return pl.DataFrame({"Chr": 1, "Position": np.arange(1, 601) * 10_000} | samples).write_csv()


def objects():
    """Return what objects-0.6.0.pickle holds."""
    x = SIGNALS["large steps"]
    streams = fe.Streams(method="auto").update([7] * 2000 + ["seven"] * 2000, np.r_[x, 2 * x])
    streams.metadata = {"offset": 4000}
    return fe.fit(x, method="auto"), streams


@pytest.mark.parametrize("name", NEW_CALLS)
def test_arguments(name):
    check_arguments(name, NEW_CALLS[name])


def test_flags(fasteve):
    limits = {"--details", "--check-above", "--drop-above"}
    assert limits | {"--plot-signal"} <= flags_of(fasteve, "scan")
    assert limits | {"--list", "-o", "--output", "--plot"} <= flags_of(fasteve, "qc")
    assert "--plot-signal" in flags_of(fasteve, "estimate")


def test_columns(save):
    file = save(cohort())
    assert fe.scan(file, summary=True, details=True).columns[12:22] == ["verdict", *DETAILS]
    assert fe.read_genome(file).columns[:4] == ["sample", "chromosome", "position", "value"]
    fields = ["key", "seen", "n", "missing", "K", "variance", "sigma", "ci_low", "ci_high", "note"]
    assert fe.Streams().update(["a"] * 2000, SIGNALS["flat"]).table().columns[:10] == fields


def test_a_saved_summary_is_judged():
    assert fe.qc(SAVED_SUMMARY)["verdict"].to_list() == ["keep"] * 11 + ["drop"]
    strict = fe.qc(SAVED_SUMMARY, check_above={"sigma": 0.05})
    assert strict["verdict"].to_list() == ["check"] * 11 + ["drop"]


def test_a_saved_summary_and_a_new_one_are_one_cohort(save, tmp_path):
    """Alone, the new sample has no cohort beside which it would be noisy."""
    noisy = pl.read_csv(cohort().encode()).select("Chr", "Position", pl.col("s0.LRR") * 1.8)
    new = fe.scan(save(noisy.rename({"s0.LRR": "new.LRR"}).write_csv()), summary=True, details=True)
    assert new["verdict"].to_list() == ["keep"]
    new.write_parquet(tmp_path / "new.parquet")
    judged = fe.qc([SAVED_SUMMARY, tmp_path / "new.parquet"])
    assert judged.filter(sample="new")["verdict"].to_list() == ["drop"]


def test_pickles_open():
    fit, streams = pickle.loads((FIXTURES / "objects-0.6.0.pickle").read_bytes())
    fit_now, streams_now = objects()
    assert fit.ci() == pytest.approx(fit_now.ci(), rel=0.01)
    assert streams.keys == [7, "seven"] and streams.metadata == {"offset": 4000}
    assert streams.std() == pytest.approx(streams_now.std(), rel=0.01)
    assert streams.std() == pytest.approx([1, 2], rel=0.05)

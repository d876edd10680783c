"""`scan --summary`."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import fastEVE as fe
from bench.accuracy.cohort import genome, summary
from fastEVE._plot.summary_plot import draw_summary
from fastEVE._report.limits import Limits
from fastEVE._report.verdicts import judged
from tests.report.summaries import saved
from tests.samples import SAMPLES, cohort, long, text, wide


@pytest.mark.usefixtures("chunking")
@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize("on_disk", [False, True])
def test_the_figures_against_their_definitions(save, layout, on_disk, monkeypatch):
    monkeypatch.setattr("fastEVE._report.quality_control._IN_MEMORY", 0 if on_disk else 10**6)
    frame = cohort([("1", 300), ("2", 150), ("3", 8), ("X", 90)]).with_columns(pl.col("pos") // 3)
    frame[[40, 41], "007"] = [2.0, -5.0]
    path = save(text(layout(frame)))
    found = fe.scan(path, summary=True, memory=1)
    assert " ".join(found.columns) == (
        "sample n missing sigma ci_low ci_high lrr_sd mapd waviness flag note file memory "
        "acf1 long_run_sigma verdict"
    )
    own = ("lrr_sd", "mapd", "waviness", "flag", "note", "verdict")
    shared = [name for name in found.columns if name not in own]
    assert found[shared].equals(fe.scan(path, memory=1).filter(chromosome="autosomes")[shared])
    for row, name in enumerate(SAMPLES):
        kept = (
            pd.DataFrame(frame.to_dict(as_series=False)).query("chrom != 'X'").dropna(subset=name)
        )
        x, bins = kept[name], kept.groupby(["chrom", kept["pos"] // 10**6])[name]
        medians = bins.median()[bins.size() > 10]
        expected = [x[abs(x) < 2].std(), x.groupby(kept["chrom"]).diff().abs().median()]
        assert_allclose(found.select("lrr_sd", "mapd").row(row), expected, rtol=1e-12)
        assert found["waviness"][row] == pytest.approx(
            abs(medians - medians.median()).median(), abs=1e-7
        )


def figures(sigma, lrr_sd=None, **others):
    return judged(saved(sigma, **({"lrr_sd": lrr_sd} if lrr_sd else {}), **others), Limits())


@pytest.mark.parametrize("size", [10, 30, 300])
@pytest.mark.parametrize("spread", [0.01, 0.3])
def test_a_uniform_cohort_is_seldom_flagged(rng, size, spread):
    cohorts = [figures(list(0.03 * rng.lognormal(0, spread, size))) for _ in range(3000 // size)]
    assert pl.concat(cohorts)["flag"].is_not_null().mean() < 0.01


def test_flags():
    usual = list(np.linspace(0.09, 0.11, 9))
    assert figures([*usual, 0.18])["flag"].to_list()[-2:] == [
        None,
        "noisy: sigma is 1.8 times the cohort's median",
    ]
    assert figures([*usual[1:], 0.18])["flag"].is_null().all()
    assert figures([0.1, 0.3], [0.25, 0.3])["flag"].to_list() == [
        "lrr_sd over 0.2, though sigma is not",
        "lrr_sd over 0.2",
    ]
    assert figures([0.19], [0.2006])["flag"].to_list() == ["lrr_sd over 0.2"]
    assert figures([0.3], scale="log2 values")["flag"].is_null().all()


def test_a_check_that_did_not_run_is_no_pass():
    sparse = figures([0.1] * 10, [0.25] * 10, waves=np.nan).row(0, named=True)
    assert (sparse["flag"], sparse["note"][:22]) == ("lrr_sd over 0.2", "waves were not checked")
    assert sparse["verdict"] == "check"
    assert "limits on lrr_sd and waviness were not" in figures([0.3], scale=None)["note"].item()
    assert figures([0.1] * 10)["note"].is_null().all()


@pytest.mark.parametrize("samples", [9, 10])
def test_a_small_cohort_is_not_passed_as_uniform(fasteve, rng, samples):
    columns = {f"S{i}.LRR": rng.normal(0, 0.1, 200) for i in range(samples)}
    table = pl.DataFrame({"Chr": 1, "Position": np.arange(1, 201), **columns})
    table = table.rename(lambda name: name.removesuffix(".LRR"))  # No limit applies to these.
    ran = fasteve("scan", "--summary", "--value", "S*", stdin=table.write_csv().encode())
    assert ("9 samples not checked for being noisy" in ran.err, bool(ran.err)) == (
        samples == 9,
    ) * 2


@pytest.mark.slow
def test_each_kind_of_sample_gets_its_flag():
    shares = summary(genome(15), each=20).group_by("kind").agg(pl.mean("right"))
    assert shares["right"].min() >= 0.95, shares


def test_the_reported_samples(shared):
    def flags(*names):
        return fe.scan([shared / name for name in names], summary=True)["flag"].to_list()

    assert flags("reports/scales/tumour.txt", "reports/scales/wavy_keep_it.txt") == [
        "lrr_sd over 0.2, though sigma is not",
        "lrr_sd over 0.2; waviness over 0.04",
    ]
    assert flags("penncnv/father.txt", "penncnv/offspring.txt") == [None, None]


@pytest.mark.usefixtures("chunking")
def test_lrr_sd_of_depths_is_about_their_median(save, rng):
    depths = rng.poisson(200, 900)
    depths[::100] = 2
    rows = "".join(
        f"{1 + i // 300}\t{100 * i}\t{100 * i + 100}\t{x}\n" for i, x in enumerate(depths)
    )
    found = fe.scan(save(rows), summary=True, log2=True)["lrr_sd"].item()
    assert found == pytest.approx(np.log2(depths[depths > 2]).std(ddof=1))


def test_a_cohort_is_judged_across_its_files(fasteve, save):
    for i in range(6):
        frame = cohort(seed=i).with_columns(
            pl.col("007") * (1.5 if i == 4 else 0.5), pl.col("S 2.b") / 2
        )
        save(text(wide(frame)), f"d/{i}.txt")
    ran = fasteve("scan", "d", "--summary", "--plot", "c.png")
    assert [row for row, flag in enumerate(ran.table["flag"]) if flag and "noisy" in flag] == [8]
    assert fasteve("scan", "d", "--summary", "--window", 30).status == 2


@pytest.mark.parametrize("size", [3, 300, 10_000])
def test_the_plot_names_a_rearranged_sample(rng, size):
    sigma = list(0.12 * rng.lognormal(0, 0.2, size))
    sigma[1] = 0.1
    table = figures(sigma, [0.45 if i == 1 else s for i, s in enumerate(sigma)])
    ax = draw_summary(table, Limits()).axes[0]
    assert "S1" in [name.get_text() for name in ax.texts] and len(ax.texts) <= 20
    assert sum(len(points.get_offsets()) for points in ax.collections) == size


@pytest.mark.parametrize(("markers", "counts"), [(10, False), (11, True)])
def test_waviness_takes_only_bins_of_over_ten_markers(save, rng, markers, counts):
    """Thirty full bins lie about 0, and sixty sparse ones far off on both sides."""
    sizes = np.repeat([40, markers], [30, 60])
    bins = np.repeat(np.arange(90), sizes)
    values = rng.normal(0, 0.01, len(bins)) + np.where(bins < 30, 0, bins % 2 - 0.5)
    table = {"Chr": 1, "Position": 10**6 * bins + np.arange(len(bins)) + 1, "S.Log R Ratio": values}
    (waviness,) = fe.scan(save(pl.DataFrame(table).write_csv()), summary=True)["waviness"]
    assert waviness > 0.4 if counts else waviness < 0.01

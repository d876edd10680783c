"""`fe.plot.signal`, `--plot-signal`, and the colours of the heat map."""

import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import fastEVE as fe
from fastEVE._cli import signal_pages
from fastEVE._plot.scan_plots import draw_cohort, draw_tracks
from tests.report.test_verdicts import SAMPLES, array


@pytest.fixture
def panels(monkeypatch):
    """Collect the axes that the commands draw."""
    drawn, draw = [], signal_pages.draw_page
    monkeypatch.setattr(signal_pages, "draw_page", lambda s: drawn.append(draw(s)) or drawn[-1])
    return lambda: [ax for page in drawn for ax in page.axes]


def pages(name):
    return len(re.findall(rb"/Type /Page\b", Path(name).read_bytes()))


@pytest.mark.parametrize("n", [300, 1_000_003])
def test_the_picture_has_the_level_the_band_and_every_spike(n, rng):
    mean = 20.0 * (np.arange(n) > n // 2)
    x, spikes = mean + rng.normal(size=n), [0, n // 7, n // 3, n - 1]
    x[spikes], x[50] = x[spikes] + [9, -9, 30, -9], np.nan
    fit = fe.fit(x, method="auto", nan_policy="omit")
    ax = fe.plot.signal(x, fit, Figure().subplots())
    dots, level = (line.get_xydata() for line in ax.lines[:2])
    assert set(spikes) <= set(dots[:, 0]) and len(dots) < 20_000
    assert_allclose(dots[:, 1], x[dots[:, 0].astype(int)])
    assert np.quantile(abs(level[:, 1] - mean[level[:, 0].astype(int)]), 0.9) < 0.7
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(level[:, 1].max() + 2 * fit.sigma)


def test_the_note_is_shown(rng):
    x = np.convolve(rng.normal(size=3000), np.ones(6), "valid")
    title = fe.plot.signal(x, ax=Figure().subplots()).get_title("left")
    assert fe.fit(x).note in title.replace("\n", " ")
    for arguments in ([np.ones((2, 50))], [x, fe.fit([x, x])]):
        with pytest.raises(ValueError, match="one sequence"):
            fe.plot.signal(*arguments)


@pytest.mark.parametrize("flags", [[], ["--window", 100], ["-K", "5,10"]])
def test_a_page_for_each_sample(fasteve, save, flags, panels):
    path = array(save, good=2, tumour=SAMPLES["a tumour"][0])
    ran = fasteve("scan", *flags, "--plot-signal", "s.pdf", stdin=path.read_bytes())
    assert (ran.status, ran.err, pages("s.pdf")) == (0, "", 3)
    assert ran.out == fasteve("scan", *flags, stdin=path.read_bytes()).out
    ax = panels()[2]
    assert [name.get_text() for name in ax.get_xticklabels()] == list("1234")
    assert ax.get_title("left").startswith("tumour: sigma = 0.1")
    assert_allclose(ax.lines[0].get_ydata(), SAMPLES["a tumour"][0])


def test_a_summary_draws_what_is_not_kept(fasteve, save, panels):
    odd = {name: SAMPLES[name][0] for name in ("waves", "a tumour", "empty")}
    for _ in range(2):
        ran = fasteve(
            "scan",
            array(save, **odd),
            "--summary",
            "--plot-signal",
            "s.pdf",
            "-o",
            "s.tsv",
            "--resume",
        )
        assert (ran.status, pages("s.pdf")) == (0, 2)
    titles = [ax.get_title("left") for ax in panels()]
    assert "\ncheck: waviness" in titles[0] and titles[1].startswith("empty: no sigma\ndrop")
    assert fasteve("scan", array(save), "--summary", "--plot-signal", "s.pdf").status == 0
    assert pages("s.pdf") == 1


@pytest.mark.parametrize("flags", [[], ["--time", "t"], ["--time", "t", "--window", "1h"]])
def test_a_panel_for_each_series(fasteve, save, rng, flags, panels):
    times = np.datetime64("2024-01-01", "ms") + np.arange(3000) * np.timedelta64(1, "m")
    values = rng.normal(size=3000) * (1 + np.arange(3000) % 10)
    path = save(pl.DataFrame({"t": times, "k": np.arange(3000) % 10, "v": values}).write_csv())
    ran = fasteve("estimate", path, "-c", "v", "--by", "k", *flags, "--plot-signal", "s.png")
    assert ran.status == 0 and "the first 8 of 10; a .pdf takes 100" in ran.err
    assert panels()[3].get_title("left").startswith(f"v, 3: sigma = {fe.std(values[3::10]):.3g}")
    assert_allclose(panels()[3].lines[0].get_ydata(), values[3::10])


def test_the_picture_replaces_no_other_output(fasteve, save):
    assert fasteve("scan", array(save), "--plot", "a.png", "--plot-signal", "a.png").status == 2


@pytest.mark.parametrize(("draw", "window"), [(draw_cohort, None), (draw_tracks, 100)])
def test_y_does_not_set_the_colours(save, rng, draw, window):
    chromosomes = np.repeat(["1", "2", "X", "Y"], 400)
    columns = {f"{i}.LRR": rng.normal(0, np.where(chromosomes == "Y", 2, 0.1)) for i in range(12)}
    table = pl.DataFrame({"Chr": chromosomes, "Position": np.arange(1, 1601), **columns})
    image = draw(fe.scan(save(table.write_csv()), window=window)).axes[0].images[0]
    assert image.get_clim()[1] < 0.2

"""Results that plain facts of the values contradict, each with its near miss."""

import csv
import re
import shlex

import numpy as np
import pytest

import fastEVE as fe
from bench.accuracy import signals

pytestmark = pytest.mark.filterwarnings("ignore:the variance estimate is negative")
TIME = np.arange(3000)
EVERY_METHOD = pytest.mark.parametrize("method", ["eve", "auto", "robust", "rice", "dk", "mad"])


def note_of(x, **options):
    return fe.fit(x, **options).note or ""


def streamed(x, **options):
    return fe.Accumulator(**options).update(x).fit().note or ""


@pytest.mark.parametrize("way", [note_of, streamed])
@pytest.mark.parametrize("method", ["eve", "auto", "robust"])
def test_glitches_in_a_constant_are_no_rounding(way, method, rng):
    is_rare = TIME % 150 == 77
    assert "dominate" in way(np.where(is_rare, -127, 4.5), method=method)
    assert "dominate" in way(np.where(is_rare, 0, 20.0), method=method)
    is_rare = rng.random(3000) < 0.01
    for level, step in ((0, 1), (20, 0.5), (5000, 10)):  # Counts, and rounded values.
        assert "dominate" not in way(level + step * is_rare, method=method)


@pytest.mark.parametrize("times", [2, 10, 50])
def test_held_readings(times, rng):
    x = rng.normal(size=3000).repeat(times)
    assert "repeat" in note_of(x) and "repeat" in note_of(np.round(5 * x))
    assert times < 10 or "repeat" in streamed(x)
    fit = fe.fit(x, method="auto")
    assert "repeat" in (fit.note or "") or fit.sigma == pytest.approx(1, abs=0.1)


def test_readings_that_are_filled_forward(rng):
    latest = np.maximum.accumulate(TIME * (rng.random(3000) < 0.3))
    assert "filled forward" in note_of(rng.normal(size=3000)[latest])


def test_ties_of_rounded_noise_are_no_held_readings(rng):
    smooth = signals.filtered(signals.autoregressive(0.9), 1, 3000, rng)[0]
    plug = 100 * (TIME // 500 % 2) + np.round(rng.normal(0, 0.25, 3000))
    for x in (np.round(smooth), np.round(rng.normal(0, 0.3, 3000)), plug):
        assert "repeat" not in note_of(x) + note_of(x, method="auto") + streamed(x)


@EVERY_METHOD
@pytest.mark.parametrize(("turn", "start"), [(360, 0), (360, -180), (2 * np.pi, -np.pi)])
def test_angles_that_wrap(method, turn, start, rng):
    x = turn / 70 * rng.normal(size=3000) % turn + start
    fit = fe.fit(x, method=method)
    assert "wrap" in (fit.note or "") or fit.sigma == pytest.approx(turn / 70, rel=0.2)
    assert "wrap" in streamed(x)


def test_values_that_only_span_a_turn_are_no_angles(rng):
    uniform, gaussian = rng.uniform(0, 360, 3000), rng.normal(size=3000).clip(-3.1, 3.1)
    beyond = 5 * rng.normal(size=3000) % 360 + 50
    sweep = np.linspace(5, 355, 3000) + rng.normal(size=3000)
    for x in (uniform, gaussian, beyond, sweep):
        assert "wrap" not in note_of(x) + streamed(x)


@pytest.mark.parametrize("method", ["dk", "mad"])
def test_ties_under_a_median(method, rng):
    noise = rng.normal(size=3000)
    assert "ties" in note_of(np.round(0.45 * noise), method=method)
    assert not note_of(np.round(30 * noise), method=method)


def test_dropping_the_whole_noise(rng):
    quiet = 20 + np.round(rng.normal(0, 0.2, 20_000))
    assert "rounded" in note_of(quiet, outliers="drop")
    quiet[5000:5003] = 21  # These stay, so sigma is not quite 0.
    assert "rounded" in note_of(quiet, outliers="drop")
    coarse = np.round(rng.normal(20, 0.6, 3000)) - 147 * (TIME % 300 == 7)
    assert not note_of(coarse, outliers="drop")


def test_a_short_level_of_equal_counts_is_no_sentinel(rng):
    x = np.round(rng.normal(5200, 1.2, 600))
    for places in (np.s_[-3:], np.s_[:3]):
        level = x.copy()
        level[places] = 5140
        assert "occurs" not in note_of(level)
        level[places] += rng.normal(size=600)[:1]
        assert "occurs 3 times" in note_of(level + rng.normal(0, 0.1, 600) * (level > 5150))
    x[[50, 200, 400]] = 5140
    assert "occurs 3 times" in note_of(x)


@EVERY_METHOD
def test_a_sigma_of_0_is_noted_unless_the_values_are_equal(method):
    steps = np.repeat([0.0, 1, 0, 2], [900, 50, 900, 50])
    fit = fe.fit(steps, method=method)
    assert fit.note or (method == "rice" and fit.sigma > 0)
    assert not note_of(np.ones(500), method=method)


@pytest.mark.parametrize("method", ["eve", "ms", "robust", "auto"])
@pytest.mark.parametrize("correlation", [0.5, 0.9])
def test_no_note_claims_a_bound_that_is_none(method, correlation, rng):
    x = signals.filtered(signals.autoregressive(correlation), 30, 3000, rng)
    for fit in (fe.fit(x, method=method), fe.Accumulator(shape=30, method=method).update(x).fit()):
        claims = np.array(["upper bound" in (note or "") for note in fit.note])
        assert (fit.ci()[1][claims] > 1).all() and (method == "auto" or all(fit.note))


def test_the_robust_long_run_variance_warns_of_correlation(rng):
    x = signals.filtered(signals.autoregressive(0.5), 1, 5000, rng)[0]
    with pytest.warns(RuntimeWarning, match='not its long-run variance; try method="auto"'):
        fe.long_run_var(x, method="robust")
    white = rng.normal(size=5000)
    assert fe.long_run_var(white, method="robust") == fe.var(white, method="robust")


def test_the_warning_of_a_fit_leaves_the_advice_to_its_note(rng):
    with pytest.warns(RuntimeWarning, match="negative") as caught:
        fit = fe.fit(2.0 * TIME + rng.normal(size=3000), method="ms")
    assert "try method" in fit.note and "method" not in str(caught[0].message)


@pytest.mark.parametrize("method", ["rice", "dk", "mad"])
def test_a_baseline_gets_a_second_opinion(method, rng):
    white = rng.normal(size=(50, 3000))
    assert not fe.fit(white, method=method).note.any()
    for x in (white + 2 * TIME, white + np.roll(white, 1, axis=1)):
        assert all(note.endswith('try method="auto"') for note in fe.fit(x, method=method).note)


def test_the_ordinary_files(shared, fasteve, monkeypatch):
    monkeypatch.chdir(folder := shared / "reports/ordinary")
    with (folder / "notes.tsv").open(encoding="utf-8") as file:
        cases = list(csv.DictReader(file, delimiter="\t"))
    for case in cases:
        command, _, piped = case["command"].partition(" < ")
        stdin = (folder / piped).read_bytes() if piped else b""
        out = fasteve(*shlex.split(command), stdin=stdin).out
        assert re.search(case["or_says"], out), command
        assert not (case["never_says"] and re.search(case["never_says"], out)), command
    assert len(cases) == 8

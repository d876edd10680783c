"""method="auto" as the one answer: its choice of "robust", uneven noise, and cycles."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import fastEVE as fe
from bench.accuracy import any_mean, large_jumps, random_steps, signals, uneven_noise

pytestmark = pytest.mark.filterwarnings("ignore:the variance estimate is negative")
AUTO = {"method": "auto"}


def figures(pattern, words):
    return [float(figure) for figure in re.search(pattern, words).groups()]


@pytest.mark.parametrize("mean", signals.RANDOM_STEPS)
def test_on_dense_steps_it_is_about_as_good_as_the_robust_method(mean):
    x = random_steps.draw(mean, "Gaussian", 40)
    assert any_mean.error(fe.std(x, **AUTO)) < 1.5 * any_mean.error(fe.std(x, method="robust"))


def test_it_then_gives_that_very_result_and_says_so(rng):
    x = random_steps.draw("two states 8, dwell 10", "Gaussian", 1)[0]
    auto, robust = fe.fit(x, **AUTO), fe.fit(x, method="robust")
    for name in ("variance", "stderr", "K", "n", "outliers", "W", "p_value", "memory", "note", "Y"):
        assert_array_equal(getattr(auto, name), getattr(robust, name), name)
    assert auto.ci() == robust.ci() and auto.method == "auto" and "robust" in auto.model
    assert auto.acf.tolist() == [1] + [0] * 40
    assert fe.var(x, **AUTO) == fe.long_run_var(x, **AUTO) == auto.variance
    assert len(auto.plot(Figure().subplots()).lines[0].get_xdata()) == 10
    batch = fe.fit([rng.normal(size=5000), x], **AUTO)
    assert batch.variance[1] == auto.variance and batch.K.tolist() == [40, 10]
    assert np.isnan(batch.Y).sum(axis=1).tolist() == [0, 30]


def test_a_pool_takes_it_too(fasteve):
    x = random_steps.draw("two states 8, dwell 10", "Gaussian", 1, 12_000)[0] / 10
    rows = "".join(f"{1 + i // 6000},{i + 1},{value}\n" for i, value in enumerate(x))
    table = fasteve("scan", "--method", "auto", stdin=f"Chr,Position,LRR\n{rows}".encode()).table
    assert table["sigma"].to_list() == pytest.approx([0.1] * 3, rel=0.12)
    assert table["model"].str.contains("robust").all()


@pytest.mark.parametrize("noise", ["AR(1), 0.8, plus white", "AR(1), 0.5", "mean of 4"])
@pytest.mark.parametrize("kind", "GT")
def test_correlated_noise_beside_jumps_is_not_clipped(noise, kind, rng):
    response, _ = (signals.FILTERS | signals.MORE_FILTERS)[noise]
    x = signals.steps(30, 5000, 40, 60, 3, rng) + signals.filtered(response, 30, 5000, rng, kind)
    assert not any("robust" in model for model in fe.fit(x, **AUTO).model)


@pytest.mark.parametrize("options", [{}, {"K": "auto"}, {"memory": "auto"}, AUTO], ids=str)
def test_no_note_on_an_array_advises_the_robust_method(options, rng):
    batches = [random_steps.draw(mean, "t(5)", 5) for mean in signals.RANDOM_STEPS]
    batches.append(large_jumps.three_channels(5, 5000, rng) + rng.normal(size=(5, 5000)))
    notes = list(filter(None, fe.fit(np.vstack(batches), **options).note))
    assert notes and not any("robust" in note for note in notes)


# The errors that a short trial reached, and for spikes that of even noise.
UNEVEN = dict(zip(uneven_noise.SIGNALS, (3, 6, 3, 4, 6, 5, 1), strict=False))


@pytest.mark.parametrize("name", UNEVEN)
def test_noise_that_differs_between_states(name):
    x, truth = uneven_noise.draw(name, 60)
    fit = fe.fit(x, **AUTO)
    assert any_mean.error(fit.sigma / truth) < UNEVEN[name]
    called_uneven = np.mean(["uneven" in model for model in fit.model])
    assert called_uneven == pytest.approx(0 if "spikes" in name else 1, abs=0.1)
    assert fit.note.astype(bool).mean() <= 0.1


def test_photobleaching_gets_its_range_and_the_rolling_estimate(fasteve):
    x, truth = uneven_noise.draw("photobleaching", 40)
    fit = fe.fit(x, **AUTO)
    assert (
        all("`rolling_std`" in note for note in fit.note) and random_steps.covers(fit, truth).all()
    )
    ranges = [figures(r"from about (\S+) to ([\d.]+)", note) for note in fit.note]
    assert np.median(ranges, axis=0) == pytest.approx([5, 31], rel=0.2)
    text = "".join(f"{value}\n" for value in x[0]).encode()
    assert "give --window" in fasteve("estimate", "--method", "auto", stdin=text).table["note"][0]


@pytest.mark.parametrize("times", [3, 100])
def test_the_range_of_the_noise_reaches_its_quiet_state(times, rng):
    model = fe.fit(rng.normal(size=20_000) * np.repeat([times, 1], 10_000), **AUTO).model
    assert figures(r"from about (\S+) to ([\d.]+)", model) == pytest.approx([1, times], rel=0.2)


@pytest.mark.parametrize(("times", "is_uneven"), [(1.2, False), (2.2, True)])
@pytest.mark.parametrize("n", [4000, 100_000])
def test_uneven_noise_is_named_from_some_ratio_on(times, is_uneven, n, rng):
    x = rng.normal(size=n) * np.where(np.arange(n) < n / 2, 1, times)
    fit = fe.fit(x, **AUTO)
    assert ("uneven" in fit.model, fit.note) == (is_uneven, None)
    assert fe.fit(np.insert(x, [5, 900], np.nan), **AUTO, nan_policy="omit").model == fit.model


def test_even_noise_is_not_called_uneven_and_has_no_cycle(rng):
    batches = [large_jumps.draw_filtered("levels 8, dwell 100", "Bessel, 0.1", 30, 4000)]
    batches += [large_jumps.draw_rough("Bumps", "Exponential", 30), rng.poisson(0.05, (30, 4000))]
    batches += [rng.standard_t(4, (100, 200)), rng.normal(size=(30, 4000)).cumsum(axis=1)]
    models = np.concatenate([fe.fit(x, **AUTO).model for x in batches])
    assert sum("uneven" in model or "cycle" in model for model in models) <= 2


@pytest.mark.parametrize(("period", "amplitude"), [(2.5, 1), (20, 0.8), (166.7, 1.2), (400, 9)])
@pytest.mark.parametrize("jump", [0, 300])
def test_the_model_gives_a_cycle(period, amplitude, jump, rng):
    time = np.arange(20_000)
    hum = amplitude * np.sin(2 * np.pi * time / period)
    x = hum + signals.two_states(jump, 700, 1, len(time), rng)[0] + rng.normal(size=len(time))
    found = figures(r"period (\S+) and amplitude ([\d.]+)", fe.fit(x, **AUTO).model)
    assert found == [pytest.approx(period, rel=0.01), pytest.approx(amplitude, rel=0.15)]


@pytest.mark.parametrize(("amplitude", "is_named"), [(0.25, False), (0.4, True)])
def test_a_cycle_is_named_if_it_is_large_enough_to_matter(amplitude, is_named, rng):
    x = amplitude * np.sin(np.arange(16_000) / 3) + rng.normal(size=16_000)
    assert ("cycle" in fe.fit(x, **AUTO).model) == is_named


def test_values_that_alternate_are_a_cycle_of_two(rng):
    x = 3 * (-1) ** np.arange(4000) + rng.normal(size=4000)
    assert "period 2 and amplitude 3" in fe.fit(x, **AUTO).model

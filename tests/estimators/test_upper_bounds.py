"""An interval stays within what the first differences allow, and hidden noise gets one from 0."""

import numpy as np
import pytest

import fastEVE as fe
from fastEVE._estimators.findings import Finding

pytestmark = pytest.mark.filterwarnings("ignore:the variance estimate is negative")
TIME = np.arange(1000)


@pytest.mark.parametrize(
    "options", [{}, {"K": "auto"}, {"K": "tuned"}, {"method": "gls"}, {"memory": 2}], ids=str
)
def test_a_ramp_that_wraps_is_noted_and_its_estimate_is_only_a_bound(options, rng):
    """Round the circle, a ramp ends in a huge jump, which lifts the estimate past any ceiling."""
    fit = fe.fit(2.0 * TIME + rng.normal(size=(50, 1000)), **options)
    low, high = fit.ci()
    assert (fit._results["finding"] == Finding.DRIFT).all() and (fit.sigma > 3).all()
    assert (low < 1e-6).all() and (high == fit.sigma).all()


def test_a_ramp_that_does_not_wrap_is_bounded_by_its_first_differences(rng):
    x = 2.0 * TIME + rng.normal(size=(50, 1000))
    fit = fe.fit(x, method="ms")
    (low, high), allowed = fit.ci(), np.sqrt((np.diff(x) ** 2).mean(axis=1) / 2)
    assert (fit.variance < 0).all() and (low == 0).all()
    assert ((allowed < high) & (high < 1.1 * allowed)).all()


def test_noise_beside_a_huge_signal_gets_an_upper_bound(rng):
    x = rng.normal(size=(100, 1000)).cumsum(axis=1) + 0.01 * rng.normal(size=(100, 1000))
    fit = fe.fit(x, method="auto")
    (low, high), noted = fit.ci(), np.array(["upper bound" in (note or "") for note in fit.note])
    assert noted.mean() > 0.9 and ((low == 0) == noted).all()
    assert (high > 0.01).all() and np.median(high) < 0.45  # The first differences allow 0.71.
    assert (fit.ci(0.99)[1] > high).all()


def test_plain_noise_keeps_its_lower_end(rng):
    assert (fe.fit(rng.normal(size=(500, 40))).ci()[0] > 0).all()


def test_heavy_tails_keep_their_wide_interval(rng):
    x = rng.normal(size=30_000)
    x[::5000] += 30
    fit = fe.fit(x)
    low, high = fit.ci()
    assert fit.kurtosis > 50 and high / fit.sigma == pytest.approx(fit.sigma / low)

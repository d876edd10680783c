import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fastEVE import simulate


def test_the_papers_means():
    i = np.arange(1, 1001)
    bumps = np.any([(100 * m + 1 <= i) & (i <= 100 * m + 10) for m in range(1, 7)], axis=0)
    assert_array_equal(simulate.mean("S1"), 0 * i)
    assert_array_equal(simulate.mean("S2"), bumps - 3 * ((i >= 801) & (i <= 820)))
    assert_array_equal(simulate.mean("S3"), np.where((i - 1) % 20 < 10, 1, -1))


@pytest.mark.parametrize(("kind", "kurtosis"), [("G", 3), ("T", 6), ("E", 9)])
def test_noise_is_standardised_and_seeded(kind, kurtosis):
    x = simulate.noise(kind, 2_000_000, seed=1)
    assert (x.mean(), x.var()) == pytest.approx((0, 1), abs=0.01)
    assert (x**4).mean() == pytest.approx(kurtosis, rel=0.1)
    assert_array_equal(simulate.scenario(f"S1-{kind}", seed=1), x[:1000])


def test_resampling_is_without_replacement():
    pool = np.append(np.arange(50.0), np.nan)
    drawn = simulate.resampled_noise(pool, (3, 50), seed=1)
    assert np.allclose(np.sort(drawn), (pool[:50] - 24.5) / pool[:50].std(ddof=1))
    assert (drawn[0] != drawn[1]).any()
    with pytest.raises(ValueError, match="replace=True"):
        simulate.resampled_noise(pool, 51)


def test_random_steps():
    theta = simulate.steps(500, 20, min_length=15, seed=2)
    lengths = np.diff(np.flatnonzero(np.diff(theta, prepend=np.nan, append=np.nan)))
    assert (len(lengths), lengths.sum()) == (20, 500)
    assert lengths.min() >= 15
    assert_array_equal(theta, simulate.steps(500, 20, min_length=15, seed=2))

"""The kernels beside the sweep, each against plain NumPy."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastEVE._estimators.outliers import without_spikes
from fastEVE._estimators.value_statistics import _moments, _steps
from fastEVE._kernels.emitter import LANES
from fastEVE._kernels.grouping import HashNumbers, group_bounds, has_repeats, sorted_by_group
from fastEVE._kernels.lanes import exp, get, put
from fastEVE._sums.batch import usable_values
from fastEVE._sums.sequences import Sequences


def test_hashes_are_numbered_as_they_first_come(rng):
    distinct = rng.integers(2**64, size=5000, dtype=np.uint64)
    hashes, numbering, seen = rng.choice(distinct, 20_000), HashNumbers(), {}
    expected = [seen.setdefault(value, len(seen)) for value in hashes.tolist()]
    numbers = np.concatenate([numbering.of(part)[0] for part in np.split(hashes, [3, 9000])])
    assert numbers.tolist() == expected
    rows = sorted_by_group(np.arange(20_000), numbers, group_bounds(numbers, len(seen)))
    assert_array_equal(rows, np.argsort(numbers, kind="stable"))
    assert not has_repeats(distinct) and not has_repeats(distinct[:0])
    assert all(has_repeats(np.append(distinct, distinct[i])) for i in (0, 2500, 4999))


def test_the_exponential_of_lanes():
    @numba.njit
    def in_place(table):
        for column in range(table.shape[1]):
            put(table, 0, column, exp(get(table, 0, column)))

    x = -np.append(np.geomspace(1e-9, 700, 100 * LANES - 3), [0, 800, 1e300])
    in_place(found := x.reshape(1, -1, LANES).copy())
    assert_allclose(found.ravel(), np.exp(x), rtol=1e-15)


def isolations(x):
    return np.sort([abs(x - np.roll(x, k)) for k in (-2, -1, 1, 2)], axis=0)[:2].sum(axis=0)


@pytest.mark.parametrize("gap", [None, 100, 2046, 4097, 5000, 8999])
def test_the_statistics_of_values_in_place_or_with_a_gap(rng, gap):
    x = (1e6 + rng.standard_t(3, 9000)).round(2)
    x[[63, 64, 2047, 2048, 4095, 6000]] += [50, 50, 90, -70, 60, 40]
    x[[7, 7000]] = 0
    if gap:
        x[gap] = np.nan
    sequences, finite = Sequences.from_array(x), x[np.isfinite(x)]
    (found,) = moments = _moments(sequences, 1)
    assert found[["least", "greatest", "lows", "highs"]].item() == (0, finite.max(), 2, 1)
    assert_allclose([found["mean"], found["squares"]], [finite.mean(), len(finite) * finite.var()])
    spikes = np.full(len(x), np.nan)
    spikes[np.isfinite(x)] = isolations(finite)
    beyond = [own[own > 9.4 * np.nanmean(own)] for own in np.split(spikes, range(2048, 9000, 2048))]
    assert found["spikes"] == sum(map(len, beyond)) > 3
    assert found["spike_squares"] == pytest.approx(sum((own**2).sum() for own in beyond) / 4)

    (inner,) = _steps(sequences, moments, 1)
    steps = abs(np.diff(finite[(finite > 0) & (finite < finite.max())]))
    assert inner[["changes", "inner_resolution"]].item() == (
        (steps > 0).sum(),
        steps[steps > 0].min(),
    )
    assert inner["squares"] == pytest.approx((steps**2).sum())

    dropping = without_spikes(sequences, 1)
    kept = finite[isolations(finite) <= dropping.table["limit"][0]]
    assert len(kept) < len(finite) - 7
    assert_array_equal(usable_values(dropping)[0], kept)

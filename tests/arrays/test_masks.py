"""The mask of any array is honoured, whichever library made it."""

from types import SimpleNamespace

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fastEVE as fe

X = np.random.default_rng(0).normal(size=1000)
MASK = np.arange(1000) == 500
SPOILT = np.where(MASK, 1e6, X)


class Masked(np.ndarray):
    """A subclass with a mask that np.asarray drops, as astropy's is."""

    mask = MASK


@pytest.mark.parametrize(
    "values",
    [
        SPOILT.view(Masked),
        SimpleNamespace(data=SPOILT, mask=MASK),
        da.from_array(np.ma.MaskedArray(SPOILT, MASK), chunks=300),
    ],
    ids=["subclass", "holder", "lazy"],
)
def test_a_masked_value_is_missing(values):
    wanted = pytest.approx(fe.std(X[~MASK]))
    assert float(fe.std(values, nan_policy="omit")) == wanted
    assert fe.Accumulator(nan_policy="omit").update(values).std() == wanted
    with pytest.warns(RuntimeWarning, match="omit"):
        assert np.isnan(float(fe.std(values)))


def test_members_of_a_batch_keep_their_masks():
    found = fe.std([SPOILT.view(Masked), X[:800]], nan_policy="omit")
    assert found == pytest.approx([fe.std(X[~MASK]), fe.std(X[:800])])


@pytest.mark.parametrize(
    "values", [pd.Index(X), pd.Series(X), xr.DataArray(X, dims="t", coords={"mask": ("t", MASK)})]
)
def test_other_things_of_that_name_are_no_masks(values):
    assert fe.std(values) == fe.std(X)


class Stored:
    """Values that are read on demand, beside something else that is called a mask."""

    def __init__(self, values, mask):
        self.values, self.mask, self.shape = values, mask, values.shape

    def __array__(self, dtype=None, copy=None):
        return self.values

    def __len__(self):
        return len(self.values)


@pytest.mark.parametrize(
    "mask",
    [True, np.True_, object(), np.ones((3, 7), bool)],
    ids=["switch", "flag", "indexer", "2D"],
)
def test_a_mask_is_an_array_of_the_datas_shape(mask):
    assert fe.std(Stored(X, mask)) == fe.std(X)
    assert fe.Accumulator(nan_policy="omit").update(Stored(X, mask)).n == len(X)


def test_the_fill_values_of_a_stored_variable_are_missing():
    values = Stored(np.ma.MaskedArray(np.where(MASK, 9.97e36, X), MASK), True)
    assert fe.std(values, nan_policy="omit") == pytest.approx(fe.std(X[~MASK]))
    assert fe.std([values, X], nan_policy="omit")[0] == pytest.approx(fe.std(X[~MASK]))
    assert fe.Accumulator(nan_policy="omit").update(values).missing == 1

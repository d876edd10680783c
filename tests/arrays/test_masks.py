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

"""Arrow, Awkward, xarray, decimals, None, and the index of pandas."""

from decimal import Decimal

import awkward as ak
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fastEVE as fe

X = np.random.default_rng(0).normal(size=400).round(1)
GAPPED = [None if i % 50 == 7 else x for i, x in enumerate(X.tolist())]
WITHOUT = fe.std([x for x in GAPPED if x is not None])
DICTIONARY = pa.chunked_array(
    [pa.array(part).dictionary_encode() for part in (GAPPED[:99], GAPPED[99:])]
)
DECIMALS = [None if x is None else Decimal(str(x)) for x in GAPPED]


def test_axis_takes_a_tuple_of_one():
    blocks = xr.DataArray(X, dims="t").coarsen(t=100).reduce(fe.std)
    assert_allclose(blocks, fe.std(X.reshape(4, 100)))
    x = X.reshape(100, 4)
    assert_allclose(fe.rolling_var(x, 50, axis=(0,)), fe.rolling_var(x, 50, axis=0))
    with pytest.raises(TypeError, match="one axis"):
        fe.std(x, axis=(0, 1))


@pytest.mark.parametrize(
    "values",
    [
        GAPPED,
        DECIMALS,
        DICTIONARY,
        ak.Array(GAPPED),
        pa.array(DECIMALS),
        pd.Series(DECIMALS),
        pd.Series(pd.arrays.ArrowExtensionArray(DICTIONARY)),
    ],
    ids=type,
)
def test_nulls_are_missing(values):
    for fit in (
        fe.fit(values, nan_policy="omit"),
        fe.Accumulator(nan_policy="omit").update(values).fit(),
    ):
        assert (fit.sigma, fit.missing) == (pytest.approx(WITHOUT), 8)


@pytest.mark.parametrize("rows", [[GAPPED, GAPPED], [GAPPED, [*GAPPED, None]]])
@pytest.mark.parametrize("kind", [list, ak.Array])
def test_none_in_a_batch(kind, rows):
    assert_allclose(fe.std(kind(rows), nan_policy="omit"), [WITHOUT] * 2)


def test_none_is_as_nan_and_text_is_still_refused():
    assert np.isnan(fe.var(GAPPED))
    with pytest.raises(TypeError, match="real numbers"):
        fe.var([*GAPPED, "1"])


def test_null_keys_in_a_chunked_dictionary():
    keys = pa.chunked_array(
        [pa.array(part).dictionary_encode() for part in (["a", "b"], ["b", None])]
    )
    with pytest.raises(ValueError, match="a key is missing"):
        fe.Streams().update(keys, [1, 2, 3, 4])


def test_an_arrow_table_is_a_frame(rng):
    frame = pd.DataFrame(rng.normal(size=(400, 25))).rename(columns=str).assign(text="a")
    for table in (pa.table(frame), pa.record_batch(frame)):
        assert_allclose(fe.std(table), fe.std(frame))
        assert_allclose(fe.std(table, axis=1, method="rice"), fe.std(frame, axis=1, method="rice"))


def test_decimal_columns_are_read():
    columns = {"a": DECIMALS, "b": pd.arrays.ArrowExtensionArray(pa.array(DECIMALS))}
    frame = pd.DataFrame(columns | {"c": pd.arrays.ArrowExtensionArray(DICTIONARY)})
    assert_allclose(fe.std(frame, nan_policy="omit"), [WITHOUT] * 3)
    assert_allclose(fe.estimate(frame)["sigma"], [WITHOUT] * 3)
    with pytest.warns(RuntimeWarning, match="'d' is left out"):
        fe.std(frame.assign(d=pd.Series(X, dtype=object)), nan_policy="omit")


def test_an_index_gets_the_checks_of_a_column(rng):
    frame = pd.DataFrame({"v": X}, pd.date_range("2024", periods=400, freq="min", name="at"))
    assert fe.estimate(frame).select("column", "note").rows() == [("v", None)]
    shuffled = frame.sample(frac=1, random_state=0)
    assert 'time="at"' in fe.estimate(shuffled)["note"].item()
    assert 'time="index"' in fe.estimate(shuffled.rename_axis(None))["note"].item()
    for keys in (["a", "b"] * 200, [1, 2] * 200, ["a"] * 200 + ["b"] * 200):
        keyed = frame.assign(k=keys, v=X + 30 * (np.array(keys) == keys[0])).set_index(
            "k", append=True
        )
        assert 'by="k"' in fe.estimate(keyed)["note"].item()

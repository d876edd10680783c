import os
from importlib.util import find_spec

import dask
import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fastEVE as fe
from tests.reference import python


@settings(max_examples=40)
@given(
    st.lists(st.integers(0, 30), min_size=1, max_size=40),
    st.sampled_from([10, "tuned", "auto", [3, 12]]),
    st.sampled_from(["direct", "fft"]),
)
def test_any_chunking(sizes, K, algorithm):
    sizes = (*sizes, 60)
    x = np.random.default_rng(len(sizes)).normal(size=(sum(sizes), 3))
    x[3::11, 1] = np.nan
    lazy, options = da.from_array(x, (sizes, (2, 1))), {"axis": 0, "nan_policy": "omit"}
    with dask.config.set(scheduler="synchronous"):
        assert_allclose(
            fe.std(lazy, K=K, **options).compute(), fe.std(x, K=K, **options), rtol=1e-11
        )
        for circular in (True, False):
            T = fe.lag_sums(lazy, 14, circular=circular, algorithm=algorithm, **options)
            assert T.shape == (3, 14)
            assert_allclose(
                T.compute(), fe.lag_sums(x, 14, circular=circular, **options), rtol=1e-11
            )


def test_nothing_runs_until_asked():
    lazy = da.from_delayed(dask.delayed(lambda: 1 / 0)(), (100,), float)
    results = [fe.var(lazy), fe.std(lazy), fe.lag_sums(lazy, 3)]
    assert [result.shape for result in results] == [(), (), (3,)]
    with pytest.raises(ZeroDivisionError):
        results[0].compute()


def test_filtered_missing_and_refused(rng):
    x = rng.normal(size=500)
    lazy = da.from_array(x, 64)
    assert fe.var(lazy[lazy < 1]).compute() == pytest.approx(fe.var(x[x < 1]))
    assert np.isnan(fe.var(da.where(lazy < 1, lazy, np.nan)).compute())
    with pytest.raises(ValueError, match="missing"):
        fe.var(da.where(lazy < 1, lazy, np.nan), nan_policy="raise").compute()
    for options in ({"method": "mad"}, {"outliers": "drop"}, {"offsets": [0, 500]}):
        with pytest.raises(ValueError, match="Dask"):
            fe.var(lazy, **options)
    with pytest.raises(TypeError, match="Dask"):
        fe.fit(lazy)


@pytest.mark.parametrize("kill", [False, True])
def test_on_a_cluster(cluster, rng, tmp_path, kill):
    x, mark = rng.normal(size=400_000), tmp_path / "killed"

    def load(block, block_id=None):
        if kill and block_id == (25,) and not mark.exists():
            mark.write_text(str(os.getpid()))
            os._exit(1)
        return block

    lazy = da.from_array(x, 10_000).map_blocks(load, meta=x[:0])
    assert cluster.compute(fe.var(lazy)).result(timeout=200) == pytest.approx(fe.var(x), rel=1e-12)
    assert mark.exists() == kill


@pytest.mark.skipif(not find_spec("dask.array._array_expr"), reason="this Dask has no planning")
def test_query_planning():
    code = """
        import dask, numpy as np
        dask.config.set({"array.query-planning": True})
        import dask.array as da, fastEVE as fe
        x = np.random.default_rng(0).normal(size=(3, 900))
        lazy = da.from_array(x, (2, 200))
        for call in (fe.var, fe.long_run_var, lambda x: fe.lag_sums(x, 5), lambda x: fe.std(x[0])):
            np.testing.assert_allclose(call(lazy).compute(), call(x))
        print("same")
    """
    assert python(code) == "same"

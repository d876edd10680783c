"""A user's script. `.ci/run` has mypy check it against the installed wheel, and then runs it."""

import random
from typing import TYPE_CHECKING, Any, assert_type

import numpy as np
import polars as pl
from numpy.typing import NDArray

import fastEVE as fe

random.seed(0)
Floats = NDArray[np.float64]
values = [random.gauss(0, 1) for _ in range(200)]
rows = [values, values[::-1]]
five = np.int64(5)

assert_type(fe.var(values), float)
assert_type(fe.std(tuple(values), K=five, threads=five, trend=np.False_), float)
assert_type(fe.long_run_var([round(9 * x) for x in values], memory=np.int8(1)), float)
assert_type(fe.std(rows, K=np.array([5, 10])), Floats)
assert_type(fe.rolling_std(values, np.int32(50), step=five), Floats)
assert_type(fe.lag_sums(values, five), Floats)
assert_type(fe.corr(rows), Floats)
assert_type(fe.whiteness_test(values).p_value, float)
assert_type(fe.theory.risk(five, np.float32(0.1)), float)
assert_type(fe.Streams(np.int64(99), K=five).update([1] * 200, values), fe.Streams)
assert_type(fe.estimate(pl.DataFrame({"x": values}), columns=1, K=five), pl.DataFrame)

one = fe.fit(values, K="auto")
assert_type((one.sigma, one.n, one.note), tuple[float, int, str | None])
assert_type(one.ci(np.float32(0.9)), tuple[float, float])
assert_type(fe.fit(rows).sigma, Floats)
fits: list[fe.Fit] = [one, fe.fit(rows), fe.Accumulator(K=five).update(values).fit()]

# Where the type does not show the form of the result, either use of it passes.
unknown: NDArray[Any] = np.array(rows)
assert fe.var(unknown).mean() > 0 and round(fe.var(unknown[0])) >= 0
assert fe.var(values, K=[5, 10])[0] and fe.var(values, offsets=[0, 99, 200])[1]
assert fe.var(pl.DataFrame(rows), axis="index").shape and fe.theory.risk(10, [0.1])[0]

if TYPE_CHECKING:  # Under --strict, each of these comments is an error unless its line is one.
    fe.var(values, K=5.5)  # type: ignore[call-overload]
    fe.std(values, nan="omit")  # type: ignore[call-overload]
    fe.fit(values).sigma.upper()  # type: ignore[attr-defined]

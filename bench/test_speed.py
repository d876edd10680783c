"""Absolute times, for following one path through a change: pytest bench."""

import numpy as np
import pytest

import fastEVE as fe

from . import generate
from .cases.engine import normal


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("shape", [(1000,), (20_000_000,), (10_000, 1000), (200_000, 50)], ids=str)
def test_var(benchmark, shape, threads):
    assert np.mean(benchmark(fe.var, normal(*shape), threads=threads)) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    "options",
    [
        {"K": "tuned"},
        {"K": "auto"},
        {"method": "gls"},
        {"method": "mad"},
        {"outliers": "drop"},
        {"axis": 0},
    ],
    ids=str,
)
def test_options(benchmark, options):
    assert benchmark(fe.var, normal(3000, 3000), threads=1, **options).mean() == pytest.approx(
        1, abs=0.01
    )


@pytest.mark.parametrize("K", [100, 1000, 10_000])
def test_lag_sums(benchmark, K):
    assert benchmark(fe.lag_sums, normal(4_000_000), K, threads=1) == pytest.approx(8e6, rel=0.01)


def test_accumulator(benchmark):
    assert benchmark(fe.Accumulator().update, normal(4096)).var() == pytest.approx(1, abs=0.1)


def test_rolling(benchmark):
    assert benchmark(fe.rolling_var, normal(10**6), 1000, threads=1).mean() == pytest.approx(
        1, abs=0.01
    )


def test_scan(benchmark, tmp_path):
    path = generate.penncnv(tmp_path / "sample.txt", generate.markers(650_000), 0)
    assert benchmark(fe.scan, path)["sigma"][-1] == pytest.approx(generate.SIGMA, rel=0.01)

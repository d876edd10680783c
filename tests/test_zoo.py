"""Every method in every container, on a zoo of signals: each result is right, or noted.

A Dask array gives no note. `test_containers.py` holds its estimates to those of an array.
"""

from functools import cache

import numpy as np
import pytest

import fastEVE as fe
from bench.accuracy import large_jumps, signals
from fastEVE._estimators.containers import SUPPORT, Support

pytestmark = pytest.mark.filterwarnings("ignore:the variance estimate is negative")
ROWS, N = 12, 4000
TIME = np.arange(N)
METHODS = {
    **{name: {"method": name} for name in ("eve", "ms", "gls", "auto", "robust")},
    **{name: {"method": name} for name in ("rice", "dk", "mad")},
    "K=auto": {"K": "auto"},
    "K=tuned": {"K": "tuned"},
    "memory=3": {"memory": 3},
    "memory=auto": {"memory": "auto"},
    "trend": {"trend": True},
    "drop": {"outliers": "drop"},
    "robust, drop": {"method": "robust", "outliers": "drop"},
}


@cache
def zoo():
    """Return the sound signals, and those that break some model. Each has its true sigma."""
    rng = np.random.default_rng(38)

    def white():
        return rng.normal(size=(ROWS, N))

    def filtered(response):
        return signals.filtered(response / np.linalg.norm(response), ROWS, N, rng)

    def states(size, dwell):
        return signals.two_states(size, dwell, ROWS, N, rng)

    levels = signals.steps(ROWS, N, 12, 100, 3, rng)
    is_rare = rng.random((ROWS, N)) < 0.005
    is_noisy = states(1, 150)
    sound = {
        "flat": (white(), 1),
        "long steps": (levels + white(), 1),
        "t(6)": (levels + rng.standard_t(6, (ROWS, N)), 1.5**0.5),
        "exponential": (levels + rng.exponential(size=(ROWS, N)), 1),
        "rounded": (np.round(levels + white()), (1 + 1 / 12) ** 0.5),
        "rare counts": (rng.poisson(0.05, (ROWS, N)), 0.05**0.5),
    }
    hard = {
        "huge jumps": (states(300, 400) + white(), 1),
        "dense steps": (states(8, 10) + white(), 1),
        "dense levels": (signals.random_levels(3, 5, ROWS, N, rng) + white(), 1),
        "regular steps": ((10 * white()[:, ::5]).repeat(5, axis=1) + white(), 1),
        "AR(1)": (levels + filtered(signals.autoregressive(0.5)), 1),
        "Bessel": (levels + filtered(large_jumps.RESPONSES["Bessel, 0.1"]), 1),
        "filtered jumps": (
            large_jumps.draw_filtered("two states 20, dwell 300", "Bessel, 0.25", ROWS, N),
            1,
        ),
        "ramp": (levels + white() + TIME, 1),
        "wave": (white() + 8 * np.sin(TIME / 5), 1),
        "spikes": (levels + white() + 60 * is_rare, 1),
        "sentinels": (np.where(is_rare, -9999, levels + white()), 1),
        "a sentinel at the end": (np.where(TIME == N - 1, -9999, white()), 1),
        "a noisy state": (
            50 * is_noisy + white() * (1 + 4 * is_noisy),
            (1 + 24 * is_noisy).mean(axis=1) ** 0.5,
        ),
        "held twice": (white()[:, ::2].repeat(2, axis=1), 1),
        "held for 20": (white()[:, ::20].repeat(20, axis=1), 1),
        "angles": (5 * white() % 360, 5),
        "glitches in a constant": (np.where(is_rare, -127, np.full((ROWS, N), 4.5)), 0),
        "glitches in rounded values": (np.where(is_rare, -127, np.round(20 + white() / 4)), 0.213),
    }
    return sound, hard


def in_a_window(x, **options):
    return fe.Streams(N, **options).update(np.arange(len(x)).repeat(N), x.ravel()).fit()


CONTAINERS = {
    "array": fe.fit,
    "accumulator": lambda x, **options: fe.Accumulator(shape=len(x), **options).update(x).fit(),
    "window": in_a_window,
}
CASES = [
    (method, container)
    for method, options in METHODS.items()
    for container in CONTAINERS
    if container != "accumulator"
    or SUPPORT["method", options.get("method", "eve")].accumulator is not Support.REFUSED
]
BLIND = {
    ("rice", "accumulator"): {  # It keeps one lag sum, which nothing can be set against.
        *("dense steps", "dense levels", "AR(1)", "Bessel", "ramp", "wave", "held twice", "angles")
    }
}


def outcomes(fit, truth):
    low, high = fit.ci(0.99)
    is_near = np.abs(fit.sigma - truth) <= 0.2 * np.asarray(truth)
    return is_near, (low <= truth) & (truth <= high), fit.note.astype(bool)


@pytest.mark.parametrize(("method", "container"), CASES)
def test_no_result_is_far_off_in_silence(method, container):
    silent = set()
    for name, (x, truth) in (zoo()[0] | zoo()[1]).items():
        fit = CONTAINERS[container](x, **METHODS[method])
        is_near, covers, is_noted = outcomes(fit, truth)
        if np.count_nonzero(~(is_near | covers | is_noted)) > 2:  # Some may miss by chance.
            silent.add(name)
        claims_bound = np.array(["upper bound" in (note or "") for note in fit.note])
        assert not (claims_bound & (fit.ci()[1] < truth)).any(), name
    assert silent == BLIND.get((method, container), set())


@pytest.mark.parametrize(("method", "container"), CASES)
def test_sound_data_seldom_get_a_note(method, container):
    needless = 0
    for x, truth in zoo()[0].values():
        fit = CONTAINERS[container](x, **METHODS[method])
        is_right = np.abs(fit.sigma / truth - 1) < 0.05
        needless += np.count_nonzero(is_right & fit.note.astype(bool))
    is_blind = (method, container) in BLIND  # It cannot tell rare counts from spikes, either.
    assert needless <= 2 + ROWS * is_blind  # Of 72.


def test_auto_is_mostly_right_and_not_only_noted():
    may_be_noted = {
        "regular steps",
        "held twice",
        "held for 20",
        "angles",
        "glitches in a constant",
    }
    may_be_noted |= {"sentinels", "glitches in rounded values"}  # They are named, and left out.
    for name, (x, truth) in (zoo()[0] | zoo()[1]).items():
        is_near, _, is_noted = outcomes(fe.fit(x, method="auto"), truth)
        assert name in may_be_noted or np.count_nonzero(is_near & ~is_noted) >= ROWS - 2, name

"""Signals and options that between them reach every rule, interval and note.

`fixtures/results-0.2.0.jsonl` has a line of `describe` for each pair, as 0.2.0 gave it.
"""

import numpy as np
from scipy.signal import lfilter

import fastEVE as fe

OPTIONS = [
    {},
    {"K": 4, "method": "ms"},
    {"K": 25, "method": "gls"},
    {"K": "auto"},
    {"K": "auto", "method": "ms", "max_K": 30},
    {"K": "tuned"},
    {"K": "tuned", "method": "gls"},
    {"outliers": "drop"},
    {"memory": 3},
    {"memory": 2, "method": "gls"},
    {"memory": 1, "method": "ms", "K": 5},
    {"memory": "auto"},
    {"trend": True},
    {"trend": True, "method": "gls", "K": 14},
    {"trend": True, "memory": 2},
    {"trend": True, "K": "auto"},
]
FIELDS = ["variance", "stderr", "K", "n", "outliers", "W", "kurtosis", "p_value", "memory"]
FIELDS += ["long_run_variance"]


def _signals():
    rng, time = np.random.RandomState(2), np.arange(2000)  # NumPy never changes this stream.
    white, steps = rng.normal(size=2000), np.repeat(rng.uniform(-3, 3, 20), 100)
    return {
        "flat": white,
        "steps": steps + white,
        "large steps": 30 * steps + white,
        "segments of 4": 2.0 * (time // 4 % 2) + white,
        "heavy tails": steps + rng.standard_t(5, 2000),
        "counts": rng.poisson(2 * 1.5**steps),
        "70 values": (steps + white)[70:140],
        "MA(1)": steps + lfilter([1, -0.5], 1, white),
        "mean of 4": steps + lfilter([0.5] * 4, 1, white),
        "AR(1)": steps + lfilter([1], [1, -0.6], white),
        "AR(2)": steps + lfilter([1], [1, -1.2, 0.5], white),
        "slow AR(1)": lfilter([1], [1, -0.97], rng.normal(size=50_000)),
        "ramp": steps + white + 2 * time,
        "wave": steps + white + 5 * np.sin(2 * np.pi * time / 100),
        "season": white + 3 * np.sin(2 * np.pi * time / 12),
        "spikes": white + 50 * (time % 500 == 7),
        "burst": white + 35 * np.exp(-(((time - 1000) / 3) ** 2)),
        "code": np.where(time % 400 == 7, -999, white),
        "gaps": np.where((time % 50 == 0) | (time > 1990), np.nan, steps + white),
    }


SIGNALS = _signals()


def describe(signal, options):
    """Return a fit's results. A note is known by its finding: its advice may be reworded."""
    fit = fe.fit(SIGNALS[signal], nan_policy="omit", **options)
    return {
        **{name: getattr(fit, name) for name in FIELDS},
        "ci": list(fit.ci()),
        "long_run_ci": list(fit.long_run_ci()),
        "acf": fit.acf[1:4].tolist(),
        "note": fit.note and fit.note.split(":")[0].split(",")[0],
    }

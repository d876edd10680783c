"""Correlated noise and drifting means: errors, coverage and notes."""

from pathlib import Path
from typing import Any

import numpy as np

import fastEVE as fe
from fastEVE import simulate

from ..report import markdown
from . import rivals
from .random_steps import sent_to_robust
from .signals import FILTERS, MORE_FILTERS, autoregressive, drifts, filtered, segment_lengths, steps


def _error(variance: Any, sigma: float = 1) -> str:
    """Return the root mean squared error of a variance's root, in percent."""
    error = 100 * np.sqrt(np.mean((np.sqrt(np.maximum(variance, 0)) / sigma - 1) ** 2))
    return f"{error:.1f}" if error < 20 else f"{error:.0f}"


def _covers(interval: Any, truth: float = 1) -> str:
    return f"{np.mean((interval[0] < truth) & (truth < interval[1])):.1%}"


def _noted(fit: fe.Fit) -> np.ndarray:
    return np.array([note is not None for note in fit.note])


def _stepping(response: np.ndarray, rows: int, seed: int, kind: str = "G") -> np.ndarray:
    rng = np.random.default_rng(seed)
    return steps(rows, 5000, 40, 60, 3, rng) + filtered(response, rows, 5000, rng, kind)


def memory(replicates: int) -> str:
    rows = []
    for seed, (name, (response, m)) in enumerate((FILTERS | MORE_FILTERS).items(), 400):
        x, long_run = _stepping(response, replicates // 4, seed), abs(response.sum())
        pairs = [
            (fit.variance, fit.long_run_variance) for fit in (fe.fit(x), fe.fit(x, memory="auto"))
        ]
        for gamma in (rivals.sip(x, m), rivals.dbacf(x, m), rivals.decafs(x)):
            pairs.append((gamma[:, 0], 2 * gamma.sum(axis=1) - gamma[:, 0]))
        rows.append(
            [name, *(f"{_error(short)} / {_error(long, long_run)}" for short, long in pairs)]
        )
    return markdown(["Noise", "No memory", '`memory="auto"`', "SIP", "dbacf", "DeCAFS"], rows)


def coverage(replicates: int) -> str:
    rows = []
    for seed, (name, (response, m)) in enumerate((FILTERS | MORE_FILTERS).items(), 500):
        cells = [name]
        for kind, given in (("G", "auto"), ("T", "auto"), ("G", m)):
            fit = fe.fit(_stepping(response, replicates // 2, seed, kind), memory=given)
            cells.append(f"{_covers(fit.ci())} / {_covers(fit.long_run_ci(), abs(response.sum()))}")
            if given == "auto" and kind == "G":
                noted = _noted(fit).mean()
        rows.append([*cells, f"{noted:.1%}"])
    return markdown(["Noise", "Gaussian", "t(6)", "Gaussian, told the memory", "Noted"], rows)


def penalty(replicates: int) -> str:
    try:
        import ruptures
    except ImportError:
        return "The table of penalties needs ruptures, which has no wheel for Python 3.14."

    rows, n = [], 3000
    for phi in (0, 0.2, 0.4, 0.6):
        rng, counts = np.random.default_rng(600), []
        for noise in filtered(autoregressive(phi), max(replicates // 20, 2), n, rng):
            jumps = rng.choice([-1, 1], 10) * rng.uniform(3, 5, 10)
            x = noise + np.repeat(jumps.cumsum(), segment_lengths(n, 10, 60, rng))
            search = ruptures.KernelCPD("linear").fit(x)  # PELT with the squared error, in C.
            scales = fe.var(x), fe.long_run_var(x)
            counts.append([len(search.predict(pen=2 * scale * np.log(n))) - 1 for scale in scales])
        rows.append([str(phi), *(f"{count:.2f}" for count in np.mean(counts, axis=0))])
    return markdown(["AR(1)", "Changes found with `var`", "with `long_run_var`"], rows)


def trend(replicates: int) -> str:
    rows, count, n = [], replicates // 2, 2000
    for seed, (name, drift) in enumerate(drifts(n).items(), 700):
        rng = np.random.default_rng(seed)
        x = drift + steps(count, n, 20, 20, 3, rng) + rng.normal(size=(count, n))
        line, fixed, auto = fe.fit(x), fe.fit(x, trend=True), fe.fit(x, trend=True, K="auto")
        heavy = fe.fit(
            drift + steps(count, n, 20, 20, 3, rng) + simulate.noise("T", (count, n), seed=rng),
            trend=True,
        )
        rows.append(
            [
                name,
                _error(line.variance),
                f"{_noted(line).mean():.0%}",
                _error(fixed.variance),
                _covers(fixed.ci()),
                _covers(heavy.ci()),
                _error(auto.variance),
                _covers(auto.ci()),
            ]
        )
    header = [
        "Drift",
        "Line: error",
        "noted",
        "`trend=True`: error",
        "covers",
        "under t(6)",
        'With `K="auto"`: error',
        "covers",
    ]
    return markdown(header, rows)


def notes(replicates: int) -> str:
    rng, count, n = np.random.default_rng(800), replicates // 2, 1000
    levels, white = steps(count, n, 10, 20, 3, rng), rng.normal(size=(count, n))
    kinds = {
        "The paper's scenarios (the worst)": [
            simulate.scenario(name, replicates=count, seed=rng) for name in simulate.SCENARIOS
        ],
        "Poisson counts, means 0.003 to 800 (the worst)": [
            rng.poisson(mean * 2**levels) for mean in (0.02, 0.3, 3, 100)
        ],
        "Rounded to 1 to 5 sigma (the worst)": [
            np.round((levels + white) / step) for step in (1, 2, 3, 5)
        ],
        "Jumps of up to 200 sigma (the worst)": [scale * levels + white for scale in (3, 10, 33)],
        **{
            f"AR(1), {phi}": [levels + filtered(autoregressive(phi), count, n, rng)]
            for phi in (-0.3, 0.3, 0.5, 0.8)
        },
        **{
            name: [levels + filtered((FILTERS | MORE_FILTERS)[name][0], count, n, rng)]
            for name in ("mean of 4", "Bessel, 4 poles, at 0.1")
        },
        **{
            f"A ramp of {slope} a step": [levels + white + slope * np.arange(n)]
            for slope in (0.2, 2)
        },
    }
    rows = [
        [
            name,
            *(
                f"{max(_noted(fe.fit(x, K=K)).mean() for x in batches):.1%}"
                for K in (10, "auto", "tuned")
            ),
        ]
        for name, batches in kinds.items()
    ]
    short = [
        fe.fit(simulate.scenario(f"S3-{kind}", replicates=count, seed=rng), memory="auto")
        for kind in "GTE"
    ]
    safe = min((_noted(fit) | (abs(fit.sigma - 1) < 0.1)).mean() for fit in short)
    table = markdown(["Runs with a note, n = 1,000", "K = 10", "auto", "tuned"], rows)
    return f'{table}\n\nS3 under memory="auto" is noted, or within 10%, in {safe:.1%} of runs.'


def recording(path: Path, replicates: int) -> str:
    """Add steps to flat recordings, whose plain standard deviation is their sigma."""
    flat, rng = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2).T, np.random.default_rng(900)
    x = np.resize(flat / flat.std(axis=1, keepdims=True), (replicates // 4, flat.shape[1]))
    x += steps(*x.shape, 20, 80, 4, rng)
    ways: list[dict[str, Any]] = [
        {},
        {"K": "auto"},
        {"method": "auto"},
        {"memory": "auto"},
        {"memory": "auto", "K": 60},
        {"memory": 20, "K": 40},
    ]
    fits = [fe.fit(x, **way) for way in ways]
    rows = [
        [
            ", ".join(f"{name}={value!r}" for name, value in way.items()) or "none",
            _error(fit.variance),
            _covers(fit.ci()),
            f"{_noted(fit).mean():.0%}",
        ]
        for way, fit in zip(ways, fits, strict=True)
    ]
    table = markdown(["Options", "Error", "Covers", "Noted"], rows)
    return f'{table}\n\nThe notes send {sent_to_robust(x):.1%} of runs to method="robust".'

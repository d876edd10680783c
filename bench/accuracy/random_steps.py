"""method="robust" on short, random steps, and the notes that lead to it."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import fastEVE as fe

from ..report import markdown
from .any_mean import error
from .signals import (
    FILTERS,
    MEANS,
    MORE_FILTERS,
    RANDOM_STEPS,
    filtered,
    random_levels,
    steps,
    two_states,
)

# The errors of the trial from which the method was built, from 100 replicates, for each noise.
TRIAL = {
    "levels 3, dwell 5": (3.9, 3.8, 4.2),
    "levels 3, dwell 10": (2.1, 2.6, 2.6),
    "levels 8, dwell 10": (2.3, 3.2, 2.8),
    "levels 8, dwell 30": (1.9, 2.1, 2.3),
    "two states 8, dwell 5": (8.2, 9.0, 10),
    "two states 3, dwell 10": (2.9, 3.2, 3.3),
    "two states 8, dwell 10": (5.3, 4.6, 5.2),
    "two states 8, dwell 30": (1.9, 2.7, 3.2),
    "flat": (1.9, 2.6, 3.3),
    "0.1% spikes of 30": (2.6, 2.1, 2.1),
    "Blocks": (1.7, 3.0, 3.2),
    "Bumps": (3.0, 2.8, 3.5),
    "Doppler": (11, 12, 13),
    "Piece-Regular": (5.4, 6.7, 7.1),
}
NOISES = {
    "Gaussian": lambda rng, shape: rng.normal(size=shape),
    "t(5)": lambda rng, shape: rng.standard_t(5, shape) * np.sqrt(0.6),
    "exponential": lambda rng, shape: rng.exponential(size=shape) - 1,
}


def draw(mean: str, noise: str, rows: int, n: int = 5000) -> np.ndarray:
    """The means of `MEANS` have 2,048 values, whatever n is."""
    rng = np.random.default_rng([[*TRIAL].index(mean), [*NOISES].index(noise), n])
    if mean in MEANS:
        return MEANS[mean](rows, rng) + NOISES[noise](rng, (rows, 2048))
    if mean in RANDOM_STEPS:
        return RANDOM_STEPS[mean](rows, n, rng) + NOISES[noise](rng, (rows, n))
    return 30 * (rng.random((rows, n)) < 0.001) + NOISES[noise](rng, (rows, n))


def covers(fit: fe.Fit, truth: Any = 1) -> np.ndarray:
    low, high = fit.ci()
    return (low <= truth) & (high >= truth)


def _cells(figures: Iterator[float] | list[float], form: str = ".0f") -> str:
    return " / ".join(format(figure, form) for figure in figures)


def small_steps(replicates: int) -> str:
    """How often method="auto" is silently wrong on steps that are about as large as the noise."""
    means = {
        "levels 0.5, dwell 5": partial(random_levels, 0.5, 5),
        "levels 1, dwell 5": partial(random_levels, 1, 5),
        "levels 1, dwell 10": partial(random_levels, 1, 10),
        "levels 2, dwell 10": partial(random_levels, 2, 10),
        "two states 2, dwell 10": partial(two_states, 2, 10),
    }
    rng, rows = np.random.default_rng(0), []
    for name, mean in means.items():
        shares, errors = [], []
        for n in (2000, 20_000):
            x = mean(max(replicates // 20, 2), n, rng)
            fit = fe.fit(x + rng.normal(size=x.shape), method="auto")
            is_silent = (abs(fit.sigma - 1) > 0.1) & ~covers(fit) & ~fit.note.astype(bool)
            shares.append(f"{is_silent.mean():.0%}")
            errors += list(fit.sigma[is_silent] - 1)
        rows.append([name, *shares, f"{np.median(errors):.0%}" if errors else ""])
    return markdown(["Mean", "2,000 values", "20,000 values", "Sigma is then too high by"], rows)


def robust(replicates: int) -> str:
    rows = []
    for mean in TRIAL:
        xs = [draw(mean, noise, replicates // 2) for noise in NOISES]
        fits = [fe.fit(x, method="robust") for x in xs]
        errors = [error(fit.sigma) for fit in fits]
        rows.append(
            [
                mean,
                f"{error(fe.std(xs[0])):.0f}",
                _cells(errors, ".1f"),
                _cells(100 * covers(fit).mean() for fit in fits),
                _cells(100 * fit.note.astype(bool).mean() for fit in fits),
            ]
        )
    return markdown(["Mean", "Default", "Robust", "Covers", "Noted"], rows)


def counts(replicates: int) -> str:
    """Compare with the values' own standard deviation, where most differences are 0."""
    rng, shape = np.random.default_rng(1100), (replicates // 4, 5000)
    kinds = {f"Poisson, mean {mean}": rng.poisson(mean, shape) for mean in (0.01, 0.1, 1)}
    for name, offset in (("on a step", 0), ("between two", 1.5)):
        kinds[f"Rounded to 3 sigma, {name}"] = np.round((offset + rng.normal(size=shape)) / 3)
    ratios = {name: fe.std(x, method="robust") / x.std(axis=1) for name, x in kinds.items()}
    rows = [
        [name, f"{error(r):.1f}", f"{100 * abs(r - 1).max():.1f}"] for name, r in ratios.items()
    ]
    return markdown(["Values", "Error", "Worst run"], rows)


def followed(x: np.ndarray, **start: Any) -> tuple[fe.Fit, list[str]]:
    """Take each note's advice. Return the last fit, and the methods in turn, up to a repeat."""
    options = dict(start)
    methods = [options.get("method", "eve")]
    while True:
        fit = fe.fit(x, **options)
        advice = re.search(r'try (\w+)="?(\w+)', fit.note or "")
        if not advice or len(set(methods)) < len(methods):
            return fit, methods
        for name in re.findall(r"`(\w+)`", fit.note):
            del options[name]
        name, value = advice.groups()
        options[name] = int(value) if value.isdigit() else value
        methods += [value] * (name == "method")


def ends_well(x: np.ndarray) -> float:
    fits = [followed(row)[0] for row in x]
    return float(np.mean([abs(fit.sigma - 1) < 0.15 or covers(fit) for fit in fits]))


def sent_to_robust(x: np.ndarray) -> float:
    return float(np.mean(["robust" in followed(row)[1] for row in x]))


def advice(replicates: int) -> str:
    count, rng = replicates // 20, np.random.default_rng(1200)
    ends = [
        [mean, _cells(100 * ends_well(draw(mean, noise, count, 20_000)) for noise in NOISES)]
        for mean in RANDOM_STEPS
    ]
    sent = []
    for name, (response, _) in (FILTERS | MORE_FILTERS).items():
        shares = [
            sent_to_robust(
                steps(count, n, n // 125, 60, 3, rng) + filtered(response, count, n, rng)
            )
            for n in (1000, 5000, 20_000)
        ]
        sent.append([name, _cells(100 * share for share in shares)])
    return "\n\n".join(
        [
            markdown(["Mean, n = 20,000", "Ends well"], ends),
            markdown(["Noise, with jumps", "Sent to robust, n = 1,000 / 5,000 / 20,000"], sent),
        ]
    )


def flat(replicates: int) -> str:
    """Count how often `Fit.model` calls a mean flat."""
    rng, time = np.random.default_rng(1300), np.arange(300)
    noise = rng.normal(size=(replicates // 4, 300))
    means = {
        "flat": 0,
        "one step of 3": 3 * (time >= 150),
        "a ramp of 10": time / 30,
        "a random walk, steps of 0.3": 0.3 * rng.normal(size=noise.shape).cumsum(axis=1),
    }
    methods = ("eve", "auto", "robust")

    def share(x: np.ndarray, method: str) -> str:
        return (
            f"{np.mean([name.startswith('flat') for name in fe.fit(x, method=method).model]):.0%}"
        )

    rows = [[name, *(share(mean + noise, way) for way in methods)] for name, mean in means.items()]
    return markdown(["Called flat, n = 300", *methods], rows)

"""What each tuned constant of the statistics trades: python -m bench.constants [NAME ...].

Each is set below and above its value, and measured on signals that pull it both ways. Errors are
root mean squared errors in percent. The kernels' constants are in `bench.tuning`.
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from importlib import import_module
from typing import Any
from unittest.mock import patch

import numpy as np
import scipy.signal

import fastEVE as fe
from fastEVE import simulate
from fastEVE._estimators.findings import Finding
from fastEVE._estimators.methods import any_mean as any_mean_method
from fastEVE._estimators.methods import found_memory, given_model
from tests.estimators.plain_choose_k import auto_curve

from .accuracy import any_mean, large_jumps, random_steps, signals
from .report import markdown

NOISES = {
    name: response for name, (response, _) in (signals.FILTERS | signals.MORE_FILTERS).items()
}
NOISES["AR(1), 0.9"] = signals.autoregressive(0.9)
NOISES["differenced"] = np.array([1, -0.95]) / np.hypot(1, 0.95)
# A low-pass filter behind a high-pass one, as in an amplifier.
_FAINT_TAIL = scipy.signal.lfilter([1, -1], [1, -0.85], NOISES["Bessel, 4 poles, at 0.1"])
_FAINT_TAIL /= np.linalg.norm(_FAINT_TAIL)
Measure = tuple[str, Callable[[int], float]]  # A name, and what gives it from so many replicates.


@cache
def _draw(name: str, rows: int) -> np.ndarray:
    """Return signals whose noise has a sigma of 1, unless they are counts."""
    rng, time, long = np.random.default_rng(1), np.arange(1000), np.arange(50_000)
    if name in NOISES:
        return signals.steps(rows, 5000, 40, 60, 3, rng) + signals.filtered(
            NOISES[name], rows, 5000, rng
        )
    if name in random_steps.TRIAL or name.endswith(tuple(f" + {n}" for n in random_steps.NOISES)):
        mean, _, noise = name.partition(" + ")
        return random_steps.draw(mean, noise or "Gaussian", rows)
    if " behind " in name:
        return large_jumps.draw_filtered(*name.split(" behind "), rows // 10)
    if " in " in name and name.split(" in ")[0] in large_jumps.ROUGH:
        return large_jumps.draw_rough(*name.split(" in "), rows)
    if " | " in name:
        return any_mean.draw(*name.split(" | "), rows)
    if name in simulate.SCENARIOS:
        return simulate.scenario(name, replicates=rows, seed=rng)
    white, heavy = (simulate.noise(kind, (rows, 1000), seed=rng) for kind in "GE")
    levels, coded = signals.steps(rows, 1000, 10, 20, 3, rng), time % 250 == 7
    if name.startswith("length"):
        _, length, jump = name.replace(", jump", "").split()
        return white + simulate.alternating(1000, int(length), float(jump))
    filtered = partial(signals.filtered, rows=rows, n=1000, rng=rng)
    return {
        "large jumps": lambda: 30 * levels + white,
        "skewed, correlated": lambda: levels + filtered(NOISES["mean of 4"], kind="E"),
        "jumps, correlated": lambda: 3 * levels + filtered(NOISES["mean of 4"]),
        "faint correlation": lambda: levels + filtered(NOISES["AR(1), 0.2"]),
        "short, alternating": lambda: filtered(signals.autoregressive(-0.95))[:, :100],
        "short, too many lags": lambda: 5 * levels[:, :60] + white[:, :60],
        "ramp": lambda: white + 2 * time,
        "ramp, skewed": lambda: heavy + 2 * time,
        "gentle ramp": lambda: levels + white + 0.15 * time,
        "wave": lambda: levels + white + 5 * np.sin(2 * np.pi * time / 100),
        "uneven noise": lambda: white * np.where(time < 30, 10, 1),
        "long, all but white": lambda: signals.filtered(
            signals.autoregressive(0.04), 20, 200_000, rng
        ),
        "short steps": lambda: signals.steps(rows, 1000, 25, 15, 1, rng) + white,
        "burst": lambda: white + 25 * np.exp(-(((time - 500) / 3) ** 2)),
        "spike": lambda: white + 18 * (time == 500),
        "spikes": lambda: white + 25 * coded * rng.uniform(0.5, 1, white.shape),
        "many spikes": lambda: white + 30 * (rng.random(white.shape) < 0.03),
        "counts": lambda: rng.poisson(0.3 * 2**levels),
        "flat pulses": lambda: np.where(
            time % 200 < 15, 20, rng.poisson(0.05, white.shape) - rng.poisson(0.05, white.shape)
        ),
        "long, regular jumps": lambda: rng.normal(size=(20, 50_000)) + 2.5 * (long // 10 % 2),
        "long, square wave": lambda: rng.normal(size=(20, 50_000)) + 10 * (long % 24 < 9),
        "100 values": lambda: signals.steps(rows, 100, 4, 10, 3, rng) + white[:, :100],
        "300, correlated": lambda: filtered(NOISES["AR(1), 0.5"])[:, :300],
        "faint tail": lambda: levels + filtered(_FAINT_TAIL),
        "deletion": lambda: white - 10 * (abs(time - 500) < 4),
        "walk alone": lambda: white.cumsum(axis=1),
        "70 skewed": lambda: heavy[:, :70],
        "70 with a burst": lambda: white[:, :70] * np.where(time[:70] < 3, 12, 1),
        "loud in places": lambda: (30 * levels + white * (1 + 2 * (time % 500 < 250))) / 5**0.5,
        "a noisy state": lambda: (
            (50 * (time % 100 < 50) + white * (1 + 4 * (time % 100 < 50))) / 13**0.5
        ),
        "three channels": lambda: large_jumps.three_channels(rows, 1000, rng) + white,
        "steps, correlated": lambda: (
            signals.two_states(8, 10, rows, 1000, rng) + filtered(NOISES["AR(1), 0.5"])
        ),
        "code": lambda: np.where(coded, -11, white),
    }[name]()


def _error(values: np.ndarray, truth: float = 1) -> float:
    return 100 * np.sqrt(np.mean((np.sqrt(np.maximum(values, 0)) / truth - 1) ** 2))


def _measure(what: str, name: str, **options: Any) -> Measure:
    def measured(rows: int) -> float:
        x = _draw(name, rows)
        if options.get("K") == "auto" and not options.get("trend") and what == "error":
            # The compiled rule has the constants built in.
            n = np.full(rows, float(x.shape[1]))
            return _error(auto_curve(fe.lag_sums(x, 20) / (2 * n[:, None]), n).variance)
        fit = fe.fit(x, **options)
        if what.endswith("error"):
            long_run = what == "long-run error"
            return (
                _error(fit.long_run_variance, abs(NOISES[name].sum()))
                if long_run
                else _error(fit.variance)
            )
        if what.startswith("finds"):
            return 100 * np.mean(fit._results["finding"] == Finding[what.split()[1]])
        if what.startswith("says"):
            return 100 * np.mean([what.split()[1] in (note or "") for note in fit.note])
        low, high = fit.ci()
        shares = {
            "covers": (low < 1) & (high > 1),
            "noted": fit.note.astype(bool),
            "rejects": fit.p_value < 0.05,
        }
        return 100 * np.mean(shares[what])

    return f"{what}: {name}", measured


def _each(what: str, *names: str, **options: Any) -> list[Measure]:
    return [_measure(what, name, **options) for name in names]


def _streamed(*names: str, method: str = "auto") -> list[Measure]:
    def noted(name: str, rows: int) -> float:
        stream = fe.Accumulator(method=method, shape=rows).update(_draw(name, rows))
        return 100 * stream.fit().note.astype(bool).mean()

    return [(f"noted in a stream: {name}", partial(noted, name)) for name in names]


_auto = partial(_each, "error", K="auto")
_memory = partial(_each, "long-run error", memory="auto")
_noted = partial(_each, "noted")
_any = partial(_each, method="auto")
_robust = partial(_each, method="robust")
_WAVE, _SHORT_WAVE = "wave, period 288, amplitude 20", "wave, period 24, amplitude 10"
_DENSE, _MIXED, _SMALL = (
    f"{mean}, dwell 30 behind Bessel, 0.1" for mean in ("two states 8", "levels 8", "two states 5")
)
_SPIKES = "0.1% spikes of 30 in Gaussian"
_FAINT = "length 4, jump 0.5"
# By module and name: a lower and a higher value, and what they move.
CONSTANTS: dict[str, tuple[float, float, list[Measure]]] = {
    "eve.SHARE_OF_W": (0, 2, _each("error", "S3-G", "length 50, jump 10", method="gls")),
    "choose_k.NEW_SLOPE_VARIANCE": (1, 150, _auto("S1-G", _FAINT)),
    "choose_k.WANDERING": (0.002, 2, _auto("S2-G", "length 3, jump 2", _FAINT)),
    "choose_k.STRAIGHT_ODDS": (1e-6, 1, _auto("S1-G", "S3-G", _FAINT)),
    "choose_k.PAIR_ODDS": (1e-5, 10, _auto("length 2, jump 0.6", "length 3, jump 0.7")),
    "choose_k.FLAT_SLOPE_VARIANCE": (1e-4, 50, _auto("S1-G", _FAINT)),
    "choose_k.FALLING_PENALTY": (0, 100, _auto("S1-G", "S2-G", _FAINT)),
    "choose_k.GLS_LAGS": (1, 100, _auto("S3-G", "length 50, jump 10")),
    "methods.found_memory.CORRELATION_PENALTY": (
        0.3,
        6,
        _memory("independent", "AR(1), 0.2", "AR(1), 0.8, plus white"),
    ),
    "methods.given_model.LAG_PENALTY": (1, 4, _each("error", "ramp", "wave", trend=True, K="auto")),
    "methods.found_memory.PILOT_WHITE_SHARE": (
        0.01,
        1,
        _memory("MA(1), -0.5", "AR(1), 0.8", "mean of 10"),
    ),
    "methods.any_mean.PENALISED_AS": (20, 1e6, _any("error", "100 values", "300, correlated")),
    "candidates.DRIFT_PENALTY": (0, 6, _any("error", "faint tail", "HeaviSine | AR(1), 0.5")),
    "candidates.TERM_PENALTY": (0, 2, _any("error", "AR(1), 0.8", f"{_WAVE} | AR(1), 0.5")),
    "candidates.SIMPLE_PARAMETERS": (
        0,
        40,
        _each("covers", "faint tail", "mean of 10", memory="auto"),
    ),
    "candidates.FURTHER_PENALTY": (
        1,
        6,
        _each("covers", "faint tail", "mean of 10", memory="auto"),
    ),
    "methods.any_mean.VALUES_A_LAG": (4, 30, _any("error", "100 values", "300, correlated")),
    "ar_spectrum.END_ERRORS": (
        0.01,
        300,
        _any("error", f"{_WAVE} | Gaussian", f"{_SHORT_WAVE} | AR(1), 0.5"),
    ),
    "ar_spectrum.EXCESS_Z": (0, 8, _any("error", "S1-G", "S3-G")),
    "ar_spectrum.MODEL_WHITE_SHARE": (0.001, 0.3, _any("error", "faint tail", "mean of 10")),
    "ar_spectrum.PEAK": (1.2, 1000, _any("error", "long, regular jumps", "long, square wave")),
    "averaging.FIRST_FIT_VALUES": (50, 1e6, _any("error", "mean of 10", "long, square wave")),
    "averaging.MOST_WIDENING": (
        1,
        1000,
        _any("covers", "faint tail") + _any("noted", "long, square wave"),
    ),
    "kurtosis.SHARED_ERROR": (0.1, 100, _any("covers", "Blocks | Exponential", "flat | Gaussian")),
    "kurtosis.BLURRED": (
        3,
        20,
        _any("covers", f"{_SHORT_WAVE} | Exponential", f"{_SHORT_WAVE} | Gaussian"),
    ),
    "intervals.HIDDEN_ERRORS": (0.5, 10, _any("says bound", "walk alone", "Blocks | AR(1), 0.5")),
    "misfit.LIFT": (
        0.01,
        0.6,
        _each("says deep", "skewed, correlated", "deletion", memory="auto")
        + _any("error", "flat in Exponential", _SPIKES),
    ),
    "steps.ROUGH_EXCESS": (0.1, 5, _robust("noted", "faint correlation", "Bumps")),
    "jump_removal.NOISIER": (1, 5, _any("error", _SMALL, "loud in places")),
    "jump_removal.SPIKE": (2, 15, _any("error", "Blocks in Exponential", _SPIKES)),
    "jump_removal.RARITY": (2, 200, _any("error", _DENSE, _SMALL)),
    "jump_removal.RISE": (
        0.02,
        5,
        _any("error", _DENSE, "two states 20, dwell 30 behind AR(1), 0.5"),
    ),
    "jump_removal.MATCHED": (10, 80, _any("error", _DENSE, _MIXED)),
    "jump_removal.GAIN": (
        1,
        5,
        _any("error", "Piece-Polynomial | Exponential", "Blocks in Gaussian"),
    ),
    "jump_removal.CLEARLY_NOISIER": (1.3, 10, _any("error", _DENSE, "a noisy state")),
    "jump_removal.MOST_LEFT_OUT": (0.02, 0.9, _any("noted", "Bumps in Gaussian", "a noisy state")),
    "jump_removal.JOIN_ERROR": (0, 2, _any("covers", "two states 20, dwell 30 behind Bessel, 0.1")),
    "jump_removal.FAINT_ERROR": (0, 10, _any("covers", "two states 5, dwell 30 behind AR(1), 0.5")),
    "jump_removal.TAIL_ERROR": (0, 0.05, _any("covers", "Blocks in Exponential")),
    "jump_removal.SHORTEST_RUNS": (10, 50, _any("noted", _DENSE, "levels 8, dwell 10")),
    "jump_removal.MOST_FAINT": (0.005, 0.2, _any("noted", _MIXED, _SMALL)),
    "dense_steps.LEAST_FALL": (0.02, 1, _any("noted", _DENSE, "levels 3, dwell 5")),
    "dense_steps.FALL_ERRORS": (
        3,
        15,
        _any("noted", "flat | AR(1), 0.5", "two states 3, dwell 10"),
    ),
    "dense_steps.NARROW_PEAK": (0.2, 0.9, _any("noted", "skewed, correlated", "three channels")),
    "methods.robust.IMPOSSIBLE_KURTOSIS": (-30, 2, _robust("noted", "Bumps", "steps, correlated")),
    "methods.robust.SLOWER_START": (
        0.85,
        1.1,
        _robust("noted", "two states 8, dwell 10", "steps, correlated"),
    ),
    "methods.robust.CENTRAL_SHARE": (
        0.3,
        2,
        _robust("says auto", "three channels", "faint correlation"),
    ),
    "lag_covariance.WHITE_SHARE": (
        1e-6,
        0.3,
        _memory("Butterworth, 4 poles, at 0.1", "mean of 10"),
    ),
    "curve.LONG_RUN_TOLERANCE": (
        0,
        5,
        _each("error", "differenced", "short, too many lags", memory="auto"),
    ),
    "arma.SURCHARGE": (0, 3, _memory("mean of 4", "AR(1), 0.2", "AR(1), 0.8, plus white")),
    "arma.SLOWEST_AR1": (
        0.005,
        1,
        [*_memory("AR(1), 0.9"), _measure("error", "short steps", memory="auto")],
    ),
    "arma.SLOWEST_OTHER": (
        1e-4,
        1,
        [*_memory("AR(1), 0.8, plus white"), _measure("error", "short steps", memory="auto")],
    ),
    "arma.DAMPING": (0.01, 4000, _memory("AR(1), 0.2", "AR(2), 1.2 and -0.5")),
    "averaging.WINDOW": (
        0.1,
        30,
        [*_memory("independent"), *_each("covers", "AR(1), 0.8, plus white", memory="auto")],
    ),
    "averaging.AGREEMENT": (1.05, 100, _memory("AR(1), 0.9", "Bessel, 4 poles, at 0.1")),
    "kurtosis.PRIOR_VARIANCE": (0.1, 400, _each("covers", "ramp", "ramp, skewed", trend=True)),
    "kurtosis.LATE_LAG_ERROR": (
        0,
        30,
        _each("covers", "jumps, correlated", "skewed, correlated", memory=3),
    ),
    "methods.line.TWO_LAG_SHARE": (
        0.001,
        0.9,
        _each("rejects", "S2-G", "length 2, jump 0.4", K="tuned"),
    ),
    "misfit.SIGNIFICANT_Z": (2.5, 4.5, _noted("S1-G", "faint correlation")),
    "misfit.LARGE_SHARE": (0.005, 0.3, _noted("long, all but white", "faint correlation")),
    "misfit.MOST_INFLATION": (1, 1000, _each("says bend", "uneven noise", "burst")),
    "misfit.WALK_MARGIN": (0.5, 8, _noted("large jumps", "gentle ramp")),
    "methods.averaged.LOWEST_CORRELATION": (
        -2,
        -0.9,
        _noted("short, alternating", "short, too many lags", memory="auto"),
    ),
    "misfit.DOMINANT_SHARE": (0.1, 1, _noted("uneven noise", "spike")),
    "misfit.DOMINANT_KURTOSIS": (
        1,
        500,
        _each("says dominate", "70 skewed", "70 with a burst"),
    ),
    "misfit.DOMINANT_ERRORS": (0, 40, _each("says dominate", "large jumps", "uneven noise")),
    "steps.CLIP": (4, 9, _robust("error", "flat + exponential", "levels 8, dwell 10")),
    "methods.robust.BEND_PENALTY": (0, 20, _robust("error", "flat", "levels 8, dwell 30")),
    "methods.robust.WALK": (
        0.5,
        30,
        _robust("error", "levels 8, dwell 10", "two states 8, dwell 5"),
    ),
    "steps.SURE_RATIO": (
        1,
        6,
        _each("finds STEPS", "skewed, correlated", "two states 3, dwell 10"),
    ),
    "steps.POSSIBLE_RATIO": (
        0.5,
        3,
        _robust("noted", "faint correlation", "two states 3, dwell 10"),
    ),
    "steps.LEAST_GAIN": (0, 100, _each("finds STEPS", "jumps, correlated", "levels 3, dwell 5")),
    "steps.SPOILT_ERROR": (0.1, 1, _each("finds LARGE_JUMPS", "Blocks", "large jumps")),
    "misfit.SPIKE_SHARE": (0.02, 0.8, _noted("S1-T", "spikes")),
    "stream_statistics.SPIKE_HEIGHT": (6, 40, _streamed("S1-E", "many spikes", method="eve")),
    "stream_statistics.SPIKE_LIFT": (1, 30, _streamed("S1-E", "many spikes", method="eve")),
    "last_check.ROUNDING_STEPS": (1, 1e6, _each("says outliers=", "counts", "spikes")),
    "value_statistics.SENTINEL_REPEATS": (1, 5, _each("says occurs", "spike", "code")),
    "value_statistics.SENTINEL_DISTANCE": (0.5, 12, _each("says occurs", "counts", "code")),
    "value_statistics.SENTINEL_SHARE": (0.001, 1, _each("says occurs", "code")),
    "value_statistics.CHANGING_SHARE": (0.01, 1, _each("says occurs", "flat pulses", "code")),
    "value_statistics.HEAVY_KURTOSIS": (3, 50, _noted("counts", "code")),
    "outliers.TIMES_RMS": (4, 15, _each("error", "S1-E", "spikes", outliers="drop")),
}


def _forget_candidates() -> None:
    for method in (any_mean_method, found_memory, given_model):
        method.candidates.cache_clear()


def _rows(name: str, replicates: int) -> list[list[str]]:
    (module, constant), (lower, higher, measures) = name.rsplit(".", 1), CONSTANTS[name]
    ours = getattr(import_module(f"fastEVE._estimators.{module}"), constant)
    # Modules that import the constant by name have their own reference to it.
    holders = [
        m
        for key, m in sys.modules.items()
        if key.startswith("fastEVE._estimators.") and constant in vars(m)
    ]
    columns = []
    for value in (lower, ours, higher):
        with ExitStack() as patches:
            for holder in holders:
                patches.enter_context(patch.object(holder, constant, value))
            _forget_candidates()
            columns.append([f"{measure(replicates):.2f}" for _, measure in measures])
    title = [name, "", *(f"{value:.3g}" for value in (lower, ours, higher))]
    return [
        title,
        *(["", what, *cells] for (what, _), *cells in zip(measures, *columns, strict=True)),
    ]


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m bench.constants", description=__doc__)
    parser.add_argument("names", nargs="*", help="only the constants whose names hold one of these")
    parser.add_argument("--replicates", type=int, default=1000)
    a = parser.parse_args(argv)
    names = [name for name in CONSTANTS if any(part in name for part in a.names or [""])]
    if not names:
        parser.error(f"there is no such constant; choose from {', '.join(CONSTANTS)}")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*variance estimate is negative")
        rows = [row for name in names for row in _rows(name, a.replicates)]
    _forget_candidates()
    print(markdown(["Constant", "Measure, in percent", "Lower", "Ours", "Higher"], rows))


if __name__ == "__main__":
    main()

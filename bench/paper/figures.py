"""The paper's two figures."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fastEVE as fe

from .tables import CUTS, labor_series, residuals

_LAGS = 20


def bounds(path: Path) -> None:
    figure = Figure((10, 4), dpi=110, layout="constrained")
    for L, ax in zip((10, 15), figure.subplots(1, 2), strict=True):
        fe.plot.risk_bounds(L, ax)
    figure.savefig(path)


def labor(data: Path, path: Path) -> None:
    figure = Figure((10, 10), dpi=110, layout="constrained")
    rows = figure.subplots(5, 2, width_ratios=(2, 1), sharex="col")
    for (name, x), (left, right) in zip(labor_series(data).items(), rows, strict=True):
        left.plot(1987 + np.arange(len(x)) / 4, x, linewidth=1)
        for cut in CUTS.get(name, []):
            left.axvline(1987 + (cut - 0.5) / 4, color="C3", linestyle="--", linewidth=1)
        left.set_ylabel(f"{name}, % growth")
        e = residuals(name, x)
        right.stem(
            [e[k:] @ e[: len(e) - k] / (e @ e) for k in range(_LAGS + 1)],
            markerfmt=" ",
            basefmt="k-",
        )
        right.axhspan(-1.96 / len(e) ** 0.5, 1.96 / len(e) ** 0.5, color="0.9")
        right.set_ylabel("ACF, segmented")
    left.set_xlabel("year")
    right.set_xlabel("lag")
    figure.savefig(path)

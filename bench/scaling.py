"""Time for a value as n, K and the number of threads grow."""

from functools import partial
from typing import Any

import numpy as np

import fastEVE as fe
from fastEVE._sums.thread_pool import default_threads

from . import peers
from .cases.engine import normal
from .measure import Scale, race

Curves = dict[str, dict[str, list[tuple[int, float]]]]  # Axis, then curve, then its points.


def measure(scale: Scale) -> Curves:
    x, curves = normal(scale(20_000_000, 200_000)), dict[str, Any]()

    def add(axis: str, at: int, n: int, calls: dict[str, Any]) -> None:
        for name, seconds in race(calls, min(scale.rounds, 5), max(1, 10**5 // n)).items():
            curves.setdefault(axis, {}).setdefault(name, []).append((at, 1e9 * seconds / n))

    for n in np.geomspace(100, len(x), 12).astype(int).tolist():
        add(
            "n",
            n,
            n,
            {
                "fastEVE": partial(fe.var, x[:n], threads=1),
                "BLAS per lag": partial(peers.dots, x[:n]),
                "x @ x": partial(np.dot, x[:n], x[:n]),
            },
        )
    part = x[: len(x) // 10]
    for K in np.geomspace(2, 2000, 13).astype(int).tolist():
        add(
            "K",
            K,
            len(part),
            {
                name: partial(fe.lag_sums, part, K, algorithm=name, threads=1)
                for name in ("direct", "fft", "auto")
            },
        )
    most = default_threads()
    for threads in sorted({min(2**i, most) for i in range(most.bit_length() + 1)}):
        add(
            "threads",
            threads,
            len(x),
            {
                "one sequence": partial(fe.var, x, threads=threads),
                "rows of 1,000": partial(fe.var, x.reshape(-1, 1000), threads=threads),
            },
        )
    return curves


def draw(curves: Curves, hardware: str, name: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure((12, 4), dpi=110, layout="constrained")
    for ax, (axis, lines) in zip(figure.subplots(1, 3), curves.items(), strict=True):
        for label, points in lines.items():
            ax.plot(*zip(*points, strict=True), ".--" if label == "auto" else ".-", label=label)
        if axis == "threads":
            ax.set(xticks=[at for at, _ in points], ylim=(0, None))
        else:
            ax.set(xscale="log", yscale="log")
        ax.set(xlabel=axis, ylabel="ns a value")
        ax.legend()
    figure.suptitle(hardware, fontsize=9)
    figure.savefig(name)

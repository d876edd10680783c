"""The measurements behind the kernels' constants: python -m bench.tuning.

Constants that are compiled in (BLOCK, WIDE, COLUMNS, the prefetch distances) show in the second
table: edit one, and run this again.
"""

from functools import partial
from unittest.mock import patch

import fastEVE as fe
from fastEVE._estimators import row_blocks
from fastEVE._kernels import fft
from fastEVE._sums import batch, schedule, short_rows

from .cases.engine import normal, var
from .measure import Call, race
from .report import hardware, markdown


def _show(title: str, first: str, rows: dict[str, tuple[int, dict[str, Call]]]) -> None:
    timed = {
        name: {way: f"{1e9 * s / n:.2f}" for way, s in race(calls, 9).items()}
        for name, (n, calls) in rows.items()
    }
    header = [first, *next(iter(timed.values()))]
    print(
        f"\n{title}, in ns a "
        f"value\n\n{markdown(header, [[name, *row.values()] for name, row in timed.items()])}"
    )


def _with(module: object, name: str, value: int, call: Call) -> Call:
    return patch.object(module, name, value)(call)


def main() -> None:
    print(hardware())
    x = normal(20_000_000)
    sums = partial(fe.lag_sums, threads=1)
    _show(
        f"Direct sums against the FFT (CROSSOVER is {batch.CROSSOVER})",
        "n, K",
        {
            f"{n}, {K}": (
                n,
                {way: partial(sums, x[:n], K, algorithm=way) for way in ("direct", "fft")},
            )
            for n in (3000, 30_000, 4_000_000)
            for K in (50, 100, 150, 200, 300, 600, 1500)
        },
    )
    layouts = {
        "one sequence": x,
        "reversed": x[::-1],
        "rows of 1,000": x.reshape(-1, 1000),
        "rows of 50": x.reshape(-1, 50),
    }
    layouts |= {
        f"{count} columns": x.reshape(-1, count).T for count in (2, 4, 10, 100, 20_000, 200_000)
    }
    _show(
        "Layouts",
        "layout",
        {
            name: (len(x), {f"K = {K}": partial(var, view, K=K) for K in (5, 10, 20)})
            for name, view in layouts.items()
        },
    )
    rows = {}
    for n in (50, 100, 200, 250, 400, 800):
        call, name = partial(var, x.reshape(-1, n)), "_LONGEST_SIDE_BY_SIDE"
        ways = {"side by side": n, "one by one": 0}
        rows[str(n)] = (
            len(x),
            {way: _with(short_rows, name, most, call) for way, most in ways.items()},
        )
    _show("Short rows", "length", rows)
    rows = {}
    for K in (300, 1000, 10_000):
        call = partial(sums, x[:4_000_000], K, algorithm="fft")
        rows[str(K)] = (
            4_000_000,
            {f"{size} K": _with(fft, "_SIZE_PER_LAG", size, call) for size in (4, 6, 12, 24, 48)},
        )
    _show("The FFT's length", "K", rows)
    rows = {}
    for count in (32, 64, 128, 256, 512, 1024):
        calls = {
            f"{threads} threads": partial(
                fe.var, x[: count * 1000].reshape(count, 1000), threads=threads
            )
            for threads in (1, 2)
        }
        rows[str(count * 1000)] = (
            count * 1000,
            {name: _with(schedule, "_LEAST_SHARE", 16_000, call) for name, call in calls.items()},
        )
    _show("Where a second thread pays", "values", rows)
    batches = {
        "_VECTOR_CELLS": (x[:5_000_000].reshape(-1, 50), {}),
        "_MATRIX_CELLS": (x[:500_000].reshape(-1, 500), {"memory": "auto"}),
    }
    rows = {}
    for name, (batch_of_rows, options) in batches.items():
        call, ours = partial(fe.fit, batch_of_rows, threads=1, **options), getattr(row_blocks, name)
        rows[name] = (
            batch_of_rows.size,
            {
                f"times {factor}": _with(row_blocks, name, int(ours * factor), call)
                for factor in (1 / 16, 1 / 4, 1, 4, 16)
            },
        )
    _show("The statistics' blocks", "constant", rows)


if __name__ == "__main__":
    main()

"""The machine, the table, and the comparison of two saved runs."""

import json
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

import fastEVE as fe
from fastEVE._kernels.emitter import LANES
from fastEVE._sums.thread_pool import default_threads

from .measure import Row


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*:\s*(.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    from llvmlite.binding import get_host_cpu_name

    processor = found[1] if found else platform.processor() or platform.machine()
    blas = {
        f"{pool['internal_api']} {pool.get('architecture', '')}".strip()
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("NumPy", "Numba", "Polars", "SciPy", "pandas")
    )
    return (
        f"{processor} ({get_host_cpu_name()}), {default_threads()} threads, {64 * LANES}-bit "
        f"vectors, {platform.system()}\n"
        f"fastEVE {fe.__version__}, Python {platform.python_version()}, {packages}, "
        f"{', '.join(sorted(blas))}"
    )


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def _figure(value: float, unit: str) -> str:
    number = f"{value:.0f}" if value >= 100 else f"{value:.3g}"
    return number + ("" if unit.startswith("x ") else " ") + unit


def table(rows: list[Row]) -> str:
    def cells(row: Row) -> list[str]:
        target = ("at least " if row.unit == "x faster" else "at most ") + f"{row.target:.4g}"
        return [
            row.work,
            row.against,
            _figure(row.value, row.unit),
            target,
            "yes" if row.met else "NO",
        ]

    return markdown(["Work", "Against", "Measured", "Target", "Met"], map(cells, rows))


def _load(name: str) -> tuple[dict[str, Any], dict[str, Row]]:
    try:
        run = json.loads(Path(name).read_text())
        return {key: run[key] for key in ("hardware", "quick")}, {
            key: Row(**row) for key, row in run["rows"].items()
        }
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise SystemExit(f"{name} is not a run saved with --json: {error}") from None


def compare(first: str, second: str) -> str:
    """Set two runs' figures side by side."""
    (one, before), (two, after) = _load(first), _load(second)
    lines = []
    for key, row in (before | after).items():
        pair = [rows.get(key) for rows in (before, after)]
        change = ""
        if pair[0] and pair[1] and pair[0].value:
            share = pair[1].value / pair[0].value - 1
            change = (
                f"{abs(share):.0%} "
                f"{'better' if (share > 0) == (row.unit == 'x faster') else 'worse'}"
                if share
                else "same"
            )
        lines.append(
            [
                row.work,
                row.against,
                *(_figure(r.value, r.unit) if r else "not run" for r in pair),
                change,
            ]
        )
    runs = "".join(
        f"{name}{' (quick)' * run['quick']}: {run['hardware']}\n"
        for name, run in ((first, one), (second, two))
    )
    return f"{runs}\n{markdown(['Work', 'Against', first, second, 'Change'], lines)}"

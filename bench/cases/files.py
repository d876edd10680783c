"""Scans of generated files, with every thread that the machine has."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import polars as pl

import fastEVE as fe

from .. import generate, peers
from ..measure import Row, Scale, agree, faster, race, within
from .processes import python

# On Linux ru_maxrss would include the memory of the process that started this one.
_SCAN = """
import pathlib, re, resource, sys, time, warnings
import fastEVE as fe
warnings.simplefilter("ignore")
fe.scan(sys.argv[1])
start = time.perf_counter()
table = fe.scan(sys.argv[2:])
seconds, status = time.perf_counter() - start, pathlib.Path("/proc/self/status")
if status.exists():
    peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(seconds, peak / 1e6, table.filter(chromosome="autosomes")["sigma"].median())
"""


def _scan_apart(small: Path, paths: list[Path]) -> tuple[float, float]:
    """Return the seconds and peak megabytes of a scan in a process warmed on a small file."""
    seconds, peak, sigma = map(float, python("-c", _SCAN, small, *paths).split())
    agree(sigma, generate.SIGMA, 0.05)
    return seconds, peak


def cohort(scale: Scale) -> Iterator[Row]:
    markers, work = generate.markers(scale(650_000, 6500)), "scan, 50 files of 650,000 markers"
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        paths = [
            generate.penncnv(Path(folder, f"{i}.txt"), markers, i) for i in range(scale(50, 2))
        ]
        ours = fe.scan(paths[0]).filter(pl.col("chromosome") != "autosomes")["sigma"]
        agree(ours, peers.pandas_scan(paths[0]))
        script, read = "a pandas and NumPy script", "Polars reading the three columns"
        calls = {
            "ours": lambda: fe.scan(paths),
            script: lambda: list(map(peers.pandas_scan, paths)),
            read: lambda: list(map(peers.polars_read, paths)),
        }
        seconds = race(calls, min(scale.rounds, 9))
        yield faster(work, seconds, script, 2.5)
        yield within(work, seconds, read, 1.5)
        few, many = (_scan_apart(paths[0], paths * times)[1] for times in (1, 5))
        yield Row(
            "scan, 250 such files",
            f"peak memory for 50, {few:.0f} MB",
            many / few,
            "x the memory",
            1.2,
        )


def large_files(scale: Scale) -> Iterator[Row]:
    markers = generate.markers(scale(650_000, 6500))
    with tempfile.TemporaryDirectory() as folder:
        small = generate.penncnv(Path(folder, "small.txt"), generate.markers(2000), 0)
        for name, (write, samples) in generate.COHORTS.items():
            path, runs = Path(folder, "cohort"), []
            for count in (samples // 10, samples):
                write(path, markers, count)
                runs.append(_scan_apart(small, [path]))
            work, (tenth, _), (whole, peak) = (
                f"scan, a {path.stat().st_size / 1e9:.1f} GB {name}",
                *runs,
            )
            yield Row(work, "peak memory", peak, "MB", 1500)
            yield within(
                work, {"ours": whole, "a tenth of the samples": tenth}, "a tenth of the samples", 12
            )

"""`fasteve demo`: a simulated genome, whose noise is known."""

import argparse
import sys
from dataclasses import replace

import numpy as np
import polars as pl

from .. import simulate
from .._arrays.options import thread_count
from .._estimators.choices import Estimator
from .._genome.chromosomes import POOLED
from .._genome.ordering import order_of
from .._genome.panels import Panel
from .._genome.signals import Fields, Options
from .._report.rows import FileRows
from .._tables.hints import Hints
from .._tables.log import Log
from . import settings
from .output import check_outputs, write_table
from .progress import announcing_compilation
from .scan import plot

_MARKERS = 30_000
# What each chromosome holds: its description, segments, kind of noise, and true sigma.
_CHROMOSOMES = (
    ("no jumps", 1, "G", 0.12),
    ("a few jumps", 12, "G", 0.12),
    ("many jumps", 1500, "G", 0.15),
    ("heavy tails", 12, "T", 0.15),
    ("skewed noise", 12, "E", 0.20),
    ("jumps and skew", 1500, "E", 0.20),
)


def _genome() -> Panel:
    rng = np.random.default_rng(2023)
    values = [
        simulate.steps(_MARKERS, segments, jump=0.6, seed=rng)
        + sigma * simulate.noise(noise, _MARKERS, seed=rng)
        for _, segments, noise, sigma in _CHROMOSOMES
    ]
    chromosomes = pl.Series(np.repeat(np.arange(1, len(values) + 1), _MARKERS)).cast(pl.String)
    positions = np.tile(4000 * np.arange(1, _MARKERS + 1), len(values))
    return Panel(
        0, pl.DataFrame({"chrom": chromosomes, "pos": positions}), np.concatenate(values)[None]
    )


def run(a: argparse.Namespace) -> int:
    options = Options(settings.estimator(a), a.drop_outliers, None, None, (), Fields(), Hints())
    check_outputs(a, [])
    genome = _genome()

    def scan(estimator: Estimator) -> pl.DataFrame:
        rows = FileRows(
            replace(options, estimator=estimator), thread_count(a.threads), Log("simulated")
        )
        rows.add(genome, order_of(genome.markers))
        return rows.table(["simulated"])

    with announcing_compilation():
        ours = scan(options.estimator)
        usual = {
            name: scan(Estimator.parse(method=name))["sigma"][:-1] for name in ("mad", "dk", "rice")
        }
    rows = ours.filter(pl.col("chromosome") != POOLED).gather_every(len(options.estimator.Ks))
    signals, _, _, truths = zip(*_CHROMOSOMES, strict=True)
    found = {options.estimator.method: rows["sigma"], "sd": rows["sd"], **usual}
    table = pl.DataFrame(
        {"chromosome": rows["chromosome"], "signal": signals, "truth": truths, **found}
    )
    print(
        f"Noise standard deviation of {len(table)} simulated chromosomes of {_MARKERS:,} markers:",
        file=sys.stderr,
    )
    write_table(table, a.output)
    sys.stdout.flush()
    errors = {
        name: (sigma / table["truth"] - 1).abs().to_numpy().max() for name, sigma in found.items()
    }
    print(
        "Largest error:",
        ", ".join(f"{name} {error:.0%}" for name, error in errors.items()),
        file=sys.stderr,
    )
    if a.plot:
        plot(ours, options, a.plot)
    return 0

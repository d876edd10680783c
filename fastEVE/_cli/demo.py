"""`fasteve demo`: a simulated genome, whose noise is known."""

import argparse
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from .. import simulate
from .._arrays.input_options import thread_count
from .._estimators.estimator import Estimator
from .._estimators.methods import parse_estimator
from .._genome.chromosomes import POOLED
from .._genome.reader import Genome, GenomeReader
from .._genome.regrouping import ChromosomeGroup
from .._genome.signals import ScanOptions, Signals
from .._labelled import LOG_R_RATIO
from .._report.rows import TableOptions, table_of
from .._tables.log import Log
from .._tables.read_options import ReadOptions
from . import options
from .output import write_figures, write_table
from .output_checks import check_outputs
from .progress import announcing_compilation
from .scan import draw_scan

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


def _genome() -> ChromosomeGroup:
    rng = np.random.default_rng(2023)
    values = [
        simulate.steps(_MARKERS, segments, jump=0.6, seed=rng)
        + sigma * simulate.noise(noise, _MARKERS, seed=rng)
        for _, segments, noise, sigma in _CHROMOSOMES
    ]
    chromosomes = pl.Series(np.repeat(np.arange(1, len(values) + 1), _MARKERS)).cast(pl.String)
    positions = np.tile(4000 * np.arange(1, _MARKERS + 1), len(values))
    return ChromosomeGroup(
        0, pl.DataFrame({"chrom": chromosomes, "pos": positions}), np.concatenate(values)[None]
    )


def run(a: argparse.Namespace) -> int:
    chosen = options.estimator(a)
    with options.usage():
        table_options = TableOptions(chosen, a.drop_outliers, as_flags=True)
    check_outputs(a, [])
    genome = _genome()

    def scan(estimator: Estimator) -> pl.DataFrame:
        log = Log("simulated")
        signals = Signals(["simulated"], iter([]), LOG_R_RATIO)
        reading = Genome(GenomeReader(ScanOptions(ReadOptions())), signals, [genome], log)
        return table_of(
            reading,
            replace(table_options, estimator=estimator),
            log,
            thread_count(a.threads),
            file=log.name,
        )

    with announcing_compilation():
        ours = scan(chosen)
        usual = {
            name: scan(parse_estimator(method=name))["sigma"][:-1] for name in ("mad", "dk", "rice")
        }
    rows = ours.filter(pl.col("chromosome") != POOLED).gather_every(len(chosen.options.Ks))
    signals, _, _, truths = zip(*_CHROMOSOMES, strict=True)
    found = {chosen.options.method: rows["sigma"], "sd": rows["sd"], **usual}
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
        write_figures([partial(draw_scan, table_options, ours)], a.plot)
    return 0

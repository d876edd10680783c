"""Whether each kind of sample in a simulated cohort gets the right flag from `scan --summary`."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

import fastEVE as fe

from ..report import markdown

MEGABASES = (  # Of the human autosomes.
    *(249, 242, 198, 190, 182, 171, 159, 145, 138, 134, 135),
    *(133, 114, 107, 102, 90, 83, 80, 59, 64, 47, 51),
)


class Genome(NamedTuple):
    chromosomes: np.ndarray
    megabases: np.ndarray  # Each marker's position.


def genome(markers_a_megabase: int, chromosomes: int = 22) -> Genome:
    counts = [size * markers_a_megabase for size in MEGABASES[-chromosomes:]]
    places = np.concatenate([np.arange(1, count + 1) for count in counts]) / markers_a_megabase
    return Genome(np.repeat(np.arange(1, chromosomes + 1), counts), places)


def _wave(rng: np.random.Generator, g: Genome, period: float, size: float) -> np.ndarray:
    """Three sines near a period, whose sum has this standard deviation."""
    phases = rng.uniform(0, 2 * np.pi, (3, 23))[:, g.chromosomes]
    periods = period * rng.uniform(0.7, 1.3, (3, 1))
    return size * np.sqrt(2 / 3) * np.sin(2 * np.pi * g.megabases / periods + phases).sum(axis=0)


def _clean(
    rng: np.random.Generator, g: Genome, sigma: tuple[float, float] = (0.11, 0.15)
) -> np.ndarray:
    """Heavy-tailed noise on the faint waves that PennCNV's own examples have."""
    noise = rng.standard_t(6, len(g.megabases)) * np.sqrt(4 / 6)
    return rng.uniform(*sigma) * noise + _wave(rng, g, 15, rng.uniform(0, 0.025))


def _changes(rng: np.random.Generator, g: Genome, purity: tuple[float, float]) -> np.ndarray:
    """Gains and losses of most arms, and 30 focal ones."""
    arms = 2 * g.chromosomes + (g.megabases > rng.uniform(15, 45, 23)[g.chromosomes])
    copies = rng.choice([1, 2, 3, 4], 46, p=[0.35, 0.25, 0.3, 0.1])[arms]
    for start in rng.integers(len(arms), size=30):
        copies[start : start + rng.integers(len(arms) // 500)] = rng.choice([1, 3, 4])
    return np.log2(1 + rng.uniform(*purity) * (copies / 2 - 1))


def _wavy(period: float, rng: np.random.Generator, g: Genome) -> np.ndarray:
    return _clean(rng, g) + _wave(rng, g, period, rng.uniform(0.09, 0.16))


# How each kind is made, and a pattern for its whole flag.
KINDS: dict[str, tuple[Callable[[np.random.Generator, Genome], np.ndarray], str]] = {
    "clean": (_clean, ""),
    "noisy": (
        partial(_clean, sigma=(0.3, 0.4)),
        "noisy[^;]*; lrr_sd over 0.2(; lrr_sd over 0.3.*)?",
    ),
    "tumour": (
        lambda rng, g: _clean(rng, g) + _changes(rng, g, (0.6, 0.9)),
        "lrr_sd over 0.2, though sigma is not",
    ),
    "diluted tumour": (
        lambda rng, g: _clean(rng, g) + _changes(rng, g, (0.15, 0.4)),
        "(lrr_sd over 0.2, though sigma is not)?",
    ),
    **{
        f"waves of {period} Mb": (partial(_wavy, period), "(lrr_sd over 0.2; )?waviness over 0.04")
        for period in (3, 10, 30, 60)
    },
    "wavy tumour": (
        lambda rng, g: _wavy(10, rng, g) + _changes(rng, g, (0.6, 0.9)),
        "lrr_sd over 0.2; waviness over 0.04(; lrr_sd over 0.3, but large changes.*)?",
    ),
}


def summary(g: Genome, each: int, seed: int = 0) -> pl.DataFrame:
    """Scan a cohort with so many samples of each kind, and say whether each flag is `right`."""
    rng, columns = np.random.default_rng(seed), {}
    for kind, (make, _) in KINDS.items():
        columns |= {f"{kind} {i}.LRR": make(rng, g).astype(np.float32) for i in range(1, each + 1)}
    with tempfile.TemporaryDirectory() as folder:
        places = {"Chr": g.chromosomes, "Position": (1e6 * g.megabases).round().astype(int)}
        pl.DataFrame(places | columns).write_parquet(path := Path(folder, "cohort"))
        table = fe.scan(path, summary=True)
    kind = pl.col("sample").str.replace(r" \d+$", "")
    pattern = kind.replace_strict({name: f"^(?:{flag})$" for name, (_, flag) in KINDS.items()})
    return table.with_columns(kind=kind, right=pl.col("flag").fill_null("").str.contains(pattern))


def flags(replicates: int) -> str:
    """Return the percent of right flags, by kind and by the density of markers."""
    densities = (15, 50, 100)
    shares = [
        dict(
            summary(genome(density), max(replicates // 100, 3))
            .group_by("kind")
            .agg(pl.mean("right"))
            .rows()
        )
        for density in densities
    ]
    header = ["Sample", *(f"{density} markers a Mb" for density in densities)]
    return markdown(
        header, ([kind, *(f"{100 * own[kind]:.0f}" for own in shares)] for kind in KINDS)
    )

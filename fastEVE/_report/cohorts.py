"""Which samples of a summary are compared with each other, and what is usual among them."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import PurePath

import numpy as np
import polars as pl

from .._typing import Floats, Ints

SMALLEST_COHORT = 10
SD_OF_MAD = 1.4826  # For Gaussian values.
_FAR_NOISIER = 1.3  # Times the cohort's median, at the least.


def noisy_limit(sigmas: Floats) -> float:
    """Return the sigma past which a sample is far noisier than its cohort.

    That is several robust standard deviations above the median, on the log scale; more of them
    in a small cohort, whose spread is less sure.
    """
    logs = np.log(sigmas[sigmas > 0])
    if len(logs) < SMALLEST_COHORT:
        return math.inf
    middle = np.median(logs)
    reach = (3.5 + 20 / len(logs)) * SD_OF_MAD * np.median(np.abs(logs - middle))
    return math.exp(middle + max(reach, math.log(_FAR_NOISIER)))


def _endings(files: list[str]) -> list[str]:
    """Tell kinds of files apart by name, if most samples have a file of each, as in S1.raw.tsv.

    Near misses: plate1.A01.txt, which has more endings than stems, and one S1.again.txt.
    """
    names = [PurePath(file).name.lower().partition(".") for file in files]
    endings = [re.sub(r"\d+|\.(b?gz|bz2|xz|zst|zip)$", "", ending) for _, _, ending in names]
    of_stem = defaultdict[str, set[str]](set)
    for (stem, _, _), ending in zip(names, endings, strict=True):
        of_stem[stem].add(ending)
    have_several = sum(len(own) > 1 for own in of_stem.values())
    are_kinds = 2 * have_several >= len(of_stem) > len(set(endings))
    return endings if are_kinds else [""] * len(files)


def _rows_of_each(table: pl.DataFrame) -> Iterator[Ints]:
    places = table.select("kind", "options", "file").with_row_index("row")
    for kind in places.partition_by("kind", "options"):
        named = kind.with_columns(ending=pl.Series(_endings(kind["file"].to_list())))
        yield from (cohort["row"].to_numpy() for cohort in named.partition_by("ending"))


class Cohorts:
    """A cohort is the samples of one kind of file that were scanned with the same options."""

    def __init__(self, table: pl.DataFrame) -> None:
        self._rows = list(_rows_of_each(table))

    def each(self, statistic: Callable[[Floats], float], values: Floats) -> Floats:
        """Give each sample a statistic of its cohort's values."""
        found = np.empty(len(values))
        for rows in self._rows:
            found[rows] = statistic(values[rows])
        return found

    def median(self, values: Floats) -> Floats:
        """Give each sample the median of its cohort's known values, or NaN in a small cohort."""

        def of_known(own: Floats) -> float:
            known = own[~np.isnan(own)]
            is_enough = len(own) >= SMALLEST_COHORT and len(known)
            return float(np.median(known)) if is_enough else math.nan

        return self.each(of_known, values)

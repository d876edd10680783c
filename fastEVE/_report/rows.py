"""One file's rows: each chromosome or window of each sample, and then its autosomes pooled."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from .._estimators.measuring import Measured
from .._estimators.pooling import joined, pool, poolable
from .._genome.chromosomes import POOLED, bare, in_order, is_autosome, may_be_sex
from .._genome.ordering import Order
from .._genome.panels import Panel
from .._genome.signals import Options
from .._sums.sequences import Sequences
from .._tables.log import Log, counted, some
from .._typing import Array, Ints
from .columns import columns, measure_rows
from .schema import result_frame

_LEFT_OUT = {
    "unplaced": "unplaced (chromosome 0, or no position)",
    "unmapped": "not in the map",
    "repeated": "repeated (the first of each is kept)",
}
_KEPT = {
    "shared name": "distinct, though each has a repeated name, at another position",
    "shared place": "distinct, though nameless at a repeated position (see --sample)",
}


@dataclass(frozen=True)
class _Stretches:
    """Stretches of chromosomes, with their sample, chromosome, start and end as `places`."""

    places: Ints
    measured: Measured

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(np.concatenate([p.places for p in parts]), joined([p.measured for p in parts]))


def _windows(bounds: Ints, window: int, step: int) -> tuple[Ints, Ints, Ints]:
    """Return each window's chromosome, start and stop. What is left over joins the last."""
    counts = np.maximum((np.diff(bounds) - window) // step + 1, 1)
    owners, lasts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - 1
    starts = bounds[owners] + step * (np.arange(len(owners)) - (lasts - counts + 1)[owners])
    stops = np.minimum(starts + window, bounds[owners + 1])
    if step <= window:
        stops[lasts] = bounds[1:]
    return owners, starts, stops


class FileRows:
    """Gathers the measurements of one file's panels."""

    def __init__(self, options: Options, threads: int, log: Log) -> None:
        self.options, self.threads, self.log = options, threads, log
        self._labels: dict[str, int] = {}
        self._chromosomes: list[_Stretches] = []
        self._windows: list[_Stretches] = []
        self._counts: dict[int, Counter[str]] = defaultdict(Counter)
        self._examples: dict[str, list[str]] = {}

    def add(self, panel: Panel, order: Order) -> None:
        samples = np.arange(len(panel.values)) + panel.first
        if counts := +Counter(order.counts):
            for sample in samples.tolist():
                self._counts[sample].update(counts)
            self._examples |= {kind: names for kind, names in order.examples.items() if names}
        if not order.chromosomes:
            return
        values = (
            panel.values if isinstance(order.rows, slice) else panel.values.take(order.rows, axis=1)
        )
        codes = np.array(
            [self._labels.setdefault(label, len(self._labels)) for label in order.chromosomes]
        )

        def stretches(owners: Ints, starts: Ints, stops: Ints) -> _Stretches:
            shift = np.arange(len(values))[:, None] * values.shape[1]
            sequences = Sequences.from_ranges(
                values.ravel(), (shift + starts).ravel(), (shift + stops).ravel()
            )
            places = np.column_stack([codes[owners], order.starts[starts], order.ends[stops - 1]])
            places = np.column_stack(
                [np.repeat(samples, len(places)), np.tile(places, (len(samples), 1))]
            )
            return _Stretches(
                places,
                measure_rows(self.options.estimator, sequences, self.threads, self.options.drop),
            )

        self._chromosomes.append(
            stretches(np.arange(len(codes)), order.bounds[:-1], order.bounds[1:])
        )
        if window := self.options.window:
            self._windows.append(
                stretches(*_windows(order.bounds, window, self.options.step or window))
            )

    def _report_markers(self, samples: list[str]) -> None:
        for kind, reason in (_LEFT_OUT | _KEPT).items():
            counts = {i: found[kind] for i, found in sorted(self._counts.items()) if found[kind]}
            if counts:
                most = "up to " * (len(set(counts.values())) > 1) + counted(
                    max(counts.values()), "marker"
                )
                names = f": {some(self._examples[kind])}" if kind in self._examples else ""
                whose = some([samples[i] for i in counts])
                self.log.warn(
                    f"{'kept' if kind in _KEPT else 'left out'} {most} of {whose} as "
                    f"{reason}{names}"
                )

    def _pooled(self, whole: _Stretches, count: int) -> tuple[Measured, list[list[str]]]:
        """Pool each sample's autosomes, and say what a reader should know of each pool."""
        labels, (sample, code) = list(self._labels), whole.places.T[:2]
        for name in self.options.excluded:
            if bare(name) not in map(bare, labels):
                self.log.warn(f"--exclude names {name}, which is not among its chromosomes")
        autosome = np.array([is_autosome(label, self.options.excluded) for label in labels])[code]
        pooled = autosome.copy()
        pooled[autosome] = poolable(
            self.options.estimator, whole.measured.sums.n[autosome], sample[autosome]
        )
        notes: list[list[str]] = [[] for _ in range(count)]

        def note(rows: Array, wording: str) -> None:
            named = defaultdict(list)
            for row in np.flatnonzero(rows):
                named[sample[row]].append(labels[code[row]])
            for i, names in named.items():
                notes[i].append(
                    wording.format(
                        ", ".join(names[:12])
                        + (f" and {len(names) - 12} more" if names[12:] else "")
                    )
                )

        note(
            pooled & np.array(list(map(may_be_sex, labels)))[code],
            "pools {}, which may be coded sex chromosomes (see --exclude)",
        )
        note(autosome & ~pooled, "leaves out {} as too short")
        for i, found in self._counts.items():
            notes[i] += [
                f"{counted(found[kind], 'marker')} {reason}"
                for kind, reason in _LEFT_OUT.items()
                if found[kind]
            ]
        return pool(self.options.estimator, whole.measured[pooled], sample[pooled], count), notes

    def table(self, samples: list[str]) -> pl.DataFrame:
        """Finish the rows of all samples, in order."""
        self._report_markers(samples)
        if not self._chromosomes:
            raise self.log.error(
                "no marker has a chromosome and a position; chromosome 0 is unplaced"
            )
        labels = [*in_order(self._labels), POOLED]
        ranks = np.argsort([self._labels[label] for label in labels[:-1]])

        def ordered(parts: list[_Stretches]) -> _Stretches:
            both = _Stretches.join(parts)
            order = np.lexsort((ranks[both.places[:, 1]], both.places[:, 0]))
            return _Stretches(both.places[order], both.measured[order])

        whole = ordered(self._chromosomes)
        shown = ordered(self._windows) if self._windows else whole
        pooled, notes = self._pooled(whole, len(samples))
        sample = np.concatenate([shown.places[:, 0], np.arange(len(samples))])
        rank = np.concatenate([ranks[shown.places[:, 1]], np.full(len(samples), len(ranks))])
        spans = np.concatenate([shown.places[:, 2:], np.full((len(samples), 2), -1)])

        estimator = self.options.estimator
        parts, each = (
            [columns(estimator, part) for part in (shown.measured, pooled)],
            len(estimator.Ks),
        )
        found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        for i, row in enumerate(range(len(shown.places) * each, len(sample) * each)):
            own = found["note"][row] if pooled.sums.n[i // each] else "no autosome to pool"
            found["note"][row] = "; ".join(filter(None, [own, *notes[i // each]])) or None
        start, end = (pl.Series(np.repeat(span, each)).replace(-1, None) for span in spans.T)
        keys = {
            "sample": pl.Series(samples, dtype=pl.String).gather(np.repeat(sample, each)),
            "chromosome": pl.Series(labels).gather(np.repeat(rank, each)),
            "start": start,
            "end": end,
        }
        return result_frame(keys, found, self.log.name)[
            np.argsort(np.repeat(sample, each), kind="stable")
        ]

"""A genome file as labelled sequences: a track for each sample, a run for each chromosome."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from pathlib import PurePath

import numpy as np
import polars as pl

from .._labelled import (
    LOG2,
    LOG10,
    LOG_R_RATIO,
    UNCENTRED,
    LabelledSequences,
    Labels,
    PooledRow,
    SequenceSource,
)
from .._notes import Note, Option
from .._tables.bad_lines import refuse_mostly_bad, report_count
from .._tables.log import Log, counted, some
from .._tables.source.files import File
from .._typing import Bools, Floats, Ints
from .bcf import is_bcf, read_bcf
from .chromosomes import (
    POOLED,
    autosomes,
    bare,
    in_order,
    lesser_contigs,
    may_be_sex,
    placed,
)
from .genome_order import GenomeOrder, GenomeOrderCache, without_duplicates
from .regrouping import ChromosomeGroup, chromosome_groups
from .scales import NOT_LOG2, ScaleEvidence, are_segments, before_log2, in_log2
from .signal_tables import read_table
from .signals import MarkerBlock, ScanOptions, Signals
from .vcf import is_vcf, read_vcf
from .wiggle import is_bigwig, is_wig, read_bigwig, read_wig

# How each format is recognised and opened. Whatever is none of these is a table.
_FORMATS = ((is_bcf, read_bcf), (is_vcf, read_vcf), (is_wig, read_wig), (is_bigwig, read_bigwig))
_LEFT_OUT = {
    "unplaced": "unplaced (chromosome 0, or no position)",
    "unmapped": "not in the map",
    "repeated": "repeated (the first of each is kept)",
    "duplicate": "repeating the value at their position",
}
_KEPT = {
    "shared name": "distinct, though each has a repeated name, at another position",
    "shared place": "distinct, though nameless at a repeated position (see --sample)",
}
_SEGMENTS = Note(
    "these seem to be segments, whose levels have no noise", "scan the file of markers or bins"
)
_WIDELY_TIED = 0.2  # The share of markers that stand where the one before does.


@lru_cache(maxsize=4)
def _autosomes_and_contigs(labels: frozenset[str]) -> tuple[set[str], set[str]]:
    named = {label.strip() for label in placed(labels)}
    contigs = lesser_contigs(named)
    return autosomes(named) - contigs, contigs


def _mostly_good(blocks: Iterable[MarkerBlock], log: Log) -> Iterator[MarkerBlock]:
    lines = 0
    for block in blocks:
        lines += len(block.markers)
        yield block
    refuse_mostly_bad(lines, log)
    report_count(log)


@dataclass(frozen=True)
class GenomeReader:
    """What `scan` is told about its inputs, and what the next file may share with the last."""

    scan_options: ScanOptions
    exclude: tuple[str, ...] = ()
    log2: bool = False
    skip_bad_lines: bool = False
    orders: GenomeOrderCache = field(default_factory=GenomeOrderCache, repr=False)

    @property
    def excluded(self) -> list[str]:
        """The chromosomes to keep out of the pool; one entry of `exclude` may list several."""
        return [name.strip() for names in self.exclude for name in names.split(",")]

    def __call__(self, file: File) -> SequenceSource:
        file.log.skips_bad_lines = self.skip_bad_lines
        read = next((read for fits, read in _FORMATS if fits(file)), read_table)
        signals = read(file, self.scan_options)
        evidence = ScaleEvidence(signals.names, PurePath(file.log.name).name)
        blocks = _mostly_good(signals.blocks, file.log)
        blocks = blocks if signals.scale else evidence.watching(blocks)
        return Genome(self, signals, chromosome_groups(blocks, file), file.log, evidence)


class Genome:
    """Puts a file's markers in order, and keeps count of what that leaves out."""

    def __init__(
        self,
        reader: GenomeReader,
        signals: Signals,
        groups: Iterable[ChromosomeGroup],
        log: Log,
        evidence: ScaleEvidence | None = None,
    ) -> None:
        self.reader, self.signals, self.log = reader, signals, log
        self._groups = groups
        self._evidence = evidence or ScaleEvidence()
        self._runs: dict[str, int] = {}
        self._counts: dict[int, Counter[str]] = defaultdict(Counter)
        self._examples: dict[str, list[str]] = {}
        self._are_segments: bool | None = None  # The first markers settle it.
        self._contigs: dict[int, set[str]] = defaultdict(set)

    @cached_property
    def _scale(self) -> str | None:
        """What the file's values are. All have been seen by the time that a group comes."""
        return self.signals.scale or self._evidence.scale(told_to_convert=self.reader.log2)

    @property
    def _converts(self) -> bool:
        return self.reader.log2 and self._scale in NOT_LOG2

    @property
    def _final_scale(self) -> str | None:
        if not self._converts:
            return self._scale
        return LOG2 if self._scale == LOG10 else UNCENTRED

    @property
    def _kind(self) -> str:
        """Log R ratios are alike in any format. What other values are depends on their tool."""
        scale = self._final_scale
        if scale == LOG_R_RATIO:
            return scale
        # One sample's values may show less of their scale than another's.
        return f"{self.signals.kind}: {scale if scale in NOT_LOG2 else LOG2}"

    @property
    def _options(self) -> tuple[str, ...]:
        excluded = ",".join(in_order(set(map(bare, self.reader.excluded))))
        given = {"raw": self.reader.scan_options.raw, "log2": self.reader.log2}
        given[f"exclude={excluded}"] = bool(excluded)
        return tuple(name for name, is_given in given.items() if is_given)

    def _scaled(self, values: Floats, samples: Ints) -> Floats:
        if not self._converts:
            return values
        values, counts = in_log2(values, str(self._scale))
        for sample, count in zip(samples.tolist(), counts.tolist(), strict=True):
            self._counts[sample]["no log"] += count
        return values

    def _pooled(self, labels: list[str], group: ChromosomeGroup, samples: Ints) -> Bools:
        """Tell which chromosomes are autosomes, and note the contigs that are not."""
        pooled, contigs = _autosomes_and_contigs(group.all_labels or frozenset(labels))
        excluded = set(map(bare, self.reader.excluded))
        if own := contigs.intersection(labels):
            for sample in samples.tolist():
                self._contigs[sample] |= own
        return np.array([label in pooled and bare(label) not in excluded for label in labels])

    def _count(self, samples: Ints, order: GenomeOrder, duplicates: int) -> None:
        counts = Counter(order.counts | {"duplicate": duplicates, "placed": len(order.starts)})
        counts["tied"] = len(order.tied)
        counts["shared place"] -= duplicates
        counts["chromosomes"] = len(order.chromosomes)
        for sample in samples.tolist():
            self._counts[sample].update(+counts)
        self._examples |= {kind: names for kind, names in order.examples.items() if names}

    def parts(self) -> Iterator[LabelledSequences]:
        for group in self._groups:
            order = self.reader.orders.of(group)
            samples = np.arange(len(group.values)) + group.first
            values = (
                np.ascontiguousarray(group.values)
                if order.rows is None
                else group.values.take(order.rows, axis=1)
            )
            order, values, duplicates = without_duplicates(order, values)
            self._count(samples, order, duplicates)
            if self._are_segments is None:
                self._are_segments = are_segments(order.starts, order.ends)
            if order.chromosomes:
                values = self._scaled(values, samples)
                runs = [
                    self._runs.setdefault(label, len(self._runs)) for label in order.chromosomes
                ]
                yield LabelledSequences(
                    values,
                    samples,
                    np.array(runs),
                    order.bounds,
                    order.starts,
                    order.ends,
                    pooled=self._pooled(order.chromosomes, group, samples),
                    complete=group.all_labels is None,
                    scale=self._final_scale,
                )

    def _check_order(self) -> None:
        """Refuse positions that give no order at all."""
        if not self._runs:
            raise self.log.error(
                "no marker has a chromosome and a position; chromosome 0 is unplaced, and so are "
                "the markers to which a PLINK map gives the same position, 0"
            )
        for counts in self._counts.values():
            places = counts["placed"] - counts["tied"]
            if (
                counts["tied"] + counts["duplicate"] > 2 * places
                and places == counts["chromosomes"]
            ):
                raise self.log.error(
                    "every marker of a chromosome has the same position (such as 0), so their "
                    "order in the genome is unknown; "
                    + ("give a --map" if self.signals.mappable else "export it again")
                    + " with real positions"
                )

    def _warn_of_markers(self) -> None:
        for kind, reason in (_LEFT_OUT | _KEPT).items():
            counts = {i: found[kind] for i, found in sorted(self._counts.items()) if found[kind]}
            if counts:
                most = "up to " * (len(set(counts.values())) > 1) + counted(
                    max(counts.values()), "marker"
                )
                names = f": {some(self._examples[kind])}" if kind in self._examples else ""
                whose = some([self.signals.samples[i] for i in counts])
                self.log.warn(
                    f"{'kept' if kind in _KEPT else 'left out'} {most} of {whose} as "
                    f"{reason}{names}"
                )
        for name in self.reader.excluded:
            if bare(name) not in map(bare, self._runs):
                self.log.warn(f"--exclude names {name}, which is not among its chromosomes")

    def _notes(self, sample: int) -> list[Note]:
        """Say what a reader should know of a sample's pooled row."""
        counts = self._counts[sample]
        log2 = (Option("log2", True),)
        notes = [
            Note(f"{counted(counts[kind], 'marker')} {reason}")
            for kind, reason in _LEFT_OUT.items()
            if counts[kind]
        ]
        if self.log.bad_lines:
            notes.append(Note(f"{counted(self.log.bad_lines, 'bad line')} of the file left out"))
        if self._are_segments:
            notes.append(_SEGMENTS)
            self.log.warn(_SEGMENTS.worded(as_flags=True))
        if counts["tied"] > _WIDELY_TIED * counts["placed"]:
            tied = "many markers share a position, so their order may not be the genome's"
            notes.append(Note(tied))
            self.log.warn(f"{tied}; check the positions, or the map")
        if contigs := in_order(self._contigs[sample]):
            count = counted(len(contigs), "unplaced, alternate or foreign contig")
            notes.append(
                Note(f"leaves out {count}: {', '.join(contigs[:3])}{', ...' * bool(contigs[3:])}")
            )
        if self.reader.log2 and not self._converts:
            cause = "are logs already" if self._scale else "are often negative, as only logs are"
            notes.append(Note(f"not converted to log2: the values {cause}"))
            self.log.warn(f"--log2 does not apply, and was refused: the values {cause}")
        if counts["no log"]:
            missing = f"{counted(counts['no log'], 'value')} of 0 or less counted as missing"
            notes.append(Note(missing, "{} finds no log for them", log2))
        if self._scale in NOT_LOG2 and not (self.reader.log2 or self._are_segments):
            unlike = f"the values are {self._scale}, so sigma is not comparable with a log2 ratio's"
            notes.append(Note(unlike, "{} converts them", log2))
        return notes

    def labels(self) -> Labels:
        self._check_order()
        self._warn_of_markers()
        chromosomes = list(self._runs)
        samples = self.signals.samples
        pool = PooledRow(
            POOLED,
            "no autosome to pool",
            np.array(may_be_sex(chromosomes, self.signals.coded)),
            Note("pools {}, which may be coded sex chromosomes", "see {}", (Option("exclude"),)),
            list(map(self._notes, range(len(samples)))),
        )
        return Labels(
            pl.Series("sample", samples, pl.String),
            pl.DataFrame({"chromosome": chromosomes}),
            np.array([self._runs[label] for label in in_order(chromosomes)]),
            leading=True,
            pool=pool,
            scale=self._final_scale,
            kind=self._kind,
            options=self._options,
            are_segments=bool(self._are_segments),
            as_written=partial(before_log2, str(self._scale)) if self._converts else float,
        )

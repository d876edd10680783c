"""Putting markers in genome order."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from .._kernels.grouping import has_repeats
from .._typing import Floats, Ints
from .chromosomes import placed
from .regrouping import ChromosomeGroup


@dataclass(frozen=True)
class GenomeOrder:
    """The placed markers, by chromosome, position and name, and what was left out."""

    rows: Ints | None  # None if they are all the markers, as they stand.
    chromosomes: list[str]
    bounds: Ints  # Of the chromosomes, among the ordered markers.
    starts: Ints
    ends: Ints
    tied: Ints  # Those that stand where the one before them does.
    # Markers left out as "unplaced", "unmapped" or "repeated", and those kept though they have
    # a "shared name" (at another place) or a "shared place" (and no name).
    counts: dict[str, int]
    examples: dict[str, list[str]]


def _chromosome_codes(labels: pl.Series, genome: frozenset[str] | None) -> tuple[list[str], Ints]:
    """Number the chromosomes as they first appear; -1 is unplaced."""
    runs = labels.rle().struct.unnest()
    numbers: dict[str, int] = {}
    distinct = runs["value"].unique(maintain_order=True)
    named = placed({*distinct, *(genome or ())})
    codes: Any = [
        numbers.setdefault(label.strip(), len(numbers)) if label in named else -1
        for label in distinct
    ]
    if len(distinct) < len(runs):  # Else each chromosome's markers stand together.
        codes = runs["value"].replace_strict(distinct, codes, return_dtype=pl.Int32).to_numpy()
    return list(numbers), np.repeat(np.asarray(codes, np.int32), runs["len"].to_numpy())


def _repeats(names: pl.Series, codes: Ints, positions: Ints) -> dict[str, Ints]:
    """Find the rows whose name came before, there or elsewhere. Hashes rule out nearly all."""
    if not has_repeats(names.drop_nulls().hash().to_numpy()):
        return {}
    frame = pl.DataFrame({"name": names, "code": codes, "pos": positions}).with_row_index("row")
    named = frame.filter(~pl.col("name").is_in(["", "."]), pl.col("code") >= 0)
    new_name = pl.col("name").is_first_distinct()
    new_place = pl.struct("name", "code", "pos").is_first_distinct()
    found = {
        "repeated": named.filter(~new_place),
        "shared name": named.filter(new_place, ~new_name),
    }
    return {kind: rows["row"].to_numpy() for kind, rows in found.items()}


def _break_ties(markers: pl.DataFrame, rows: Ints | None, tied: Ints) -> tuple[Ints | None, int]:
    """Order the markers at each position by name, and count the nameless ones that share one."""
    places = np.union1d(tied, tied - 1)
    own = places if rows is None else rows[places]
    ties = markers[own].with_columns(row=own, group=np.cumsum(~np.isin(places, tied)))
    if "name" not in markers.columns:
        return rows, len(ties) - ties.drop("row").n_unique()
    by_name = ties.sort("group", "name", "row")["row"].to_numpy()
    if not np.array_equal(by_name, own):
        rows = np.arange(len(markers)) if rows is None else rows
        rows[places] = by_name
    nameless = ties.filter(pl.col("name").is_null() | (pl.col("name") == "."))
    return rows, len(nameless) - nameless["group"].n_unique()


def _sorting(codes: Ints, positions: Ints, chromosomes: int) -> Ints:
    """Return the stable order by chromosome and position."""
    position_bits = int(positions.max()).bit_length()
    row_bits = len(codes).bit_length()
    if chromosomes.bit_length() + position_bits + row_bits > 63:
        return np.lexsort((positions, codes))
    # With each row's number in its last bits, one plain sort of integers does it.
    keys = (codes.astype(np.int64) << position_bits | positions) << row_bits | np.arange(len(codes))
    keys.sort()
    keys &= (1 << row_bits) - 1
    return keys


def _leave_out(
    markers: pl.DataFrame, codes: Ints, positions: Ints
) -> tuple[dict[str, int], dict[str, list[str]]]:
    """Give the code -1 to every marker that is left out; return their counts and examples."""
    if positions.min() < 0:
        codes[positions < 0] = -1
    unmapped = markers["mapped"].null_count() if "mapped" in markers.columns else 0
    counts = {"unplaced": int(np.count_nonzero(codes < 0)) - unmapped, "unmapped": unmapped}
    repeats = _repeats(markers["name"], codes, positions) if "name" in markers.columns else {}
    codes[repeats.get("repeated", [])] = -1
    examples = {kind: markers["name"].gather(rows[:4]).to_list() for kind, rows in repeats.items()}
    return counts | {kind: len(rows) for kind, rows in repeats.items()}, examples


def order_of(markers: pl.DataFrame, genome: frozenset[str] | None = None) -> GenomeOrder:
    """Sort only what needs it: most files are in order already, but for ties.

    If the markers are those of some chromosomes only, `genome` has the labels of all.
    """
    labels, codes = _chromosome_codes(markers["chrom"], genome)
    positions = markers["pos"].fill_null(-1).to_numpy()
    counts, examples = _leave_out(markers, codes, positions)

    rows = np.flatnonzero(codes >= 0) if codes.min() < 0 else None
    code, position = (codes, positions) if rows is None else (codes[rows], positions[rows])
    firsts = np.flatnonzero(code[1:] != code[:-1]) + 1
    backward = np.flatnonzero(position[1:] < position[:-1]) + 1
    chromosomes_in_order = len(firsts) < len(labels) and (code[firsts] >= code[firsts - 1]).all()
    is_sorted = chromosomes_in_order and np.isin(backward[: len(labels)], firsts).all()
    if not is_sorted:
        sorting = _sorting(code, position, len(labels)) if len(code) else code
        rows = sorting if rows is None else rows[sorting]
        code = code[sorting]
        position = position[sorting]
        firsts = np.flatnonzero(code[1:] != code[:-1]) + 1

    tied = np.flatnonzero(position[1:] == position[:-1]) + 1
    tied = tied[code[tied] == code[tied - 1]]
    if len(tied):
        rows, counts["shared place"] = _break_ties(markers, rows, tied)
    ends = position
    if "end" in markers.columns:
        ends = np.maximum(
            markers["end"].fill_null(0).to_numpy()[slice(None) if rows is None else rows], position
        )
    firsts = np.append(0, firsts)[: len(code)]
    return GenomeOrder(
        rows,
        [labels[i] for i in code[firsts]],
        np.append(firsts, len(code)),
        position,
        ends,
        tied,
        counts,
        examples,
    )


def _same_markers(one: ChromosomeGroup, other: ChromosomeGroup) -> bool:
    have_one_id = one.keys_id is not None and one.keys_id == other.keys_id
    if one.markers is other.markers or have_one_id:
        return True
    return one.markers.head(64).equals(other.markers.head(64)) and one.markers.equals(other.markers)


class GenomeOrderCache:
    """Remembers the last order, since the samples of a cohort mostly list the same markers."""

    def __init__(self) -> None:
        self._last: tuple[ChromosomeGroup, GenomeOrder] | None = None

    def of(self, group: ChromosomeGroup) -> GenomeOrder:
        last = self._last
        if last and _same_markers(last[0], group):
            order = last[1]
        else:
            order = order_of(group.markers, group.all_labels)
        self._last = group._replace(values=np.empty(0)), order
        return order


_TIES_COMPARED = 16  # How far back among the records of one position a twin is looked for.


def without_duplicates(order: GenomeOrder, values: Floats) -> tuple[GenomeOrder, Floats, int]:
    """Count one position's value once: leave out a record that repeats one there in every sample.

    `values` are in order. Return also how many records went.
    """
    duplicates = [np.empty(0, np.int64)]
    candidates = order.tied
    for back in range(1, _TIES_COMPARED + 1):
        if not len(candidates):
            break
        own = values[:, candidates]
        earlier = values[:, candidates - back]
        equal = own == earlier
        duplicate = equal.any(axis=0) & (equal | np.isnan(own)).all(axis=0)
        duplicates.append(candidates[duplicate])
        candidates = candidates[~duplicate & np.isin(candidates - back, order.tied)]
    gone = np.sort(np.concatenate(duplicates))
    if not len(gone):
        return order, values, 0
    tied = np.setdiff1d(order.tied, gone)
    kept = replace(
        order,
        bounds=order.bounds - np.searchsorted(gone, order.bounds),
        starts=np.delete(order.starts, gone),
        ends=np.delete(order.ends, gone),
        tied=tied - np.searchsorted(gone, tied),
    )
    return kept, np.ascontiguousarray(np.delete(values, gone, axis=1)), len(gone)

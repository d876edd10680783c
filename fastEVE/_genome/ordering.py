"""Putting markers in genome order."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from .._typing import Ints
from .chromosomes import is_unplaced
from .panels import Panel


@dataclass(frozen=True)
class Order:
    """The placed markers, by chromosome, position and name, and what was left out."""

    rows: Ints | slice
    chromosomes: list[str]
    bounds: Ints  # Of the chromosomes, among the ordered markers.
    starts: Ints
    ends: Ints
    # Markers left out as "unplaced", "unmapped" or "repeated", and those kept though they have
    # a "shared name" (at another place) or a "shared place" (and no name).
    counts: dict[str, int]
    examples: dict[str, list[str]]


def _chromosome_codes(labels: pl.Series) -> tuple[list[str], Ints]:
    """Number the chromosomes as they first appear; -1 is unplaced."""
    runs = labels.rle().struct.unnest()
    numbers: dict[str, int] = {}
    distinct = runs["value"].unique(maintain_order=True)
    codes = [
        -1 if is_unplaced(label) else numbers.setdefault(label.strip(), len(numbers))
        for label in distinct
    ]
    coded = runs["value"].replace_strict(distinct, codes, return_dtype=pl.Int32)
    return list(numbers), np.repeat(coded.to_numpy(), runs["len"].to_numpy())


def _repeats(names: pl.Series, codes: Ints, positions: Ints) -> dict[str, Ints]:
    """Find the rows whose name came before, there or elsewhere. Hashes rule out nearly all."""
    hashes = np.sort(names.drop_nulls().hash().to_numpy())
    if not (hashes[1:] == hashes[:-1]).any():
        return {}
    frame = pl.DataFrame({"name": names, "code": codes, "pos": positions}).with_row_index("row")
    named = frame.filter(~pl.col("name").is_in(["", "."]), pl.col("code") >= 0)
    new_name, new_place = (
        pl.col("name").is_first_distinct(),
        pl.struct("name", "code", "pos").is_first_distinct(),
    )
    found = {
        "repeated": named.filter(~new_place),
        "shared name": named.filter(new_place, ~new_name),
    }
    return {kind: rows["row"].to_numpy() for kind, rows in found.items()}


def _break_ties(markers: pl.DataFrame, rows: Ints, tied: np.ndarray) -> tuple[Ints, int]:
    """Order markers at one position by name; `tied[i]` says that i + 1 stands where i does."""
    after = np.concatenate([[False], tied])
    places = np.flatnonzero(after | np.concatenate([tied, [False]]))
    ties = markers[rows[places]].with_columns(row=rows[places], group=np.cumsum(~after[places]))
    if "name" not in markers.columns:
        return rows, int(
            ties.select(pl.struct(pl.exclude("row")).is_first_distinct().not_().sum()).item()
        )
    rows[places] = ties.sort("group", "name", "row")["row"].to_numpy()
    nameless = ties.filter(pl.col("name").is_null() | (pl.col("name") == "."))
    return rows, len(nameless) - nameless["group"].n_unique()


def order_of(markers: pl.DataFrame) -> Order:
    """Sort only what needs it: most files are in order already, but for ties."""
    labels, codes = _chromosome_codes(markers["chrom"])
    positions = markers["pos"].fill_null(-1).to_numpy()
    codes[positions < 0] = -1
    unmapped = markers["mapped"].null_count() if "mapped" in markers.columns else 0
    counts = {"unplaced": int((codes < 0).sum()) - unmapped, "unmapped": unmapped}
    repeats = _repeats(markers["name"], codes, positions) if "name" in markers.columns else {}
    counts |= {kind: len(rows) for kind, rows in repeats.items()}
    examples = {kind: markers["name"].gather(rows[:4]).to_list() for kind, rows in repeats.items()}
    codes[repeats.get("repeated", [])] = -1

    moved = bool((codes < 0).any())
    rows = np.flatnonzero(codes >= 0) if moved else np.arange(len(codes))
    code, position = (codes[rows], positions[rows]) if moved else (codes, positions)
    same = code[1:] == code[:-1]
    if (code[1:] < code[:-1]).any() or (same & (position[1:] < position[:-1])).any():
        span = int(position.max()) + 1
        if span * len(labels) < 2**63:
            sorting = (
                pl.Series(code.astype(np.int64) * span + position)
                .to_frame("key")
                .with_row_index()
                .sort("key", maintain_order=True)["index"]
                .to_numpy()
            )
        else:
            sorting = np.lexsort((position, code))
        moved, rows, code, position = True, rows[sorting], code[sorting], position[sorting]
        same = code[1:] == code[:-1]
    if (tied := same & (position[1:] == position[:-1])).any():
        moved, (rows, counts["shared place"]) = True, _break_ties(markers, rows, tied)

    firsts = np.concatenate([[0], np.flatnonzero(~same) + 1])[: len(rows)]
    ends = position
    if "end" in markers.columns:
        ends = np.maximum(markers["end"].fill_null(0).to_numpy()[rows], position)
    chromosomes = [labels[i] for i in code[firsts]]
    bounds = np.append(firsts, len(rows))
    return Order(
        rows if moved else slice(None),
        chromosomes,
        bounds,
        position,
        ends,
        counts,
        examples,
    )


def _same_markers(one: Panel, other: Panel) -> bool:
    if one.markers is other.markers or (one.mark is not None and one.mark == other.mark):
        return True
    return one.markers.head(64).equals(other.markers.head(64)) and one.markers.equals(other.markers)


class Orders:
    """Remembers the last order, since the samples of a cohort mostly list the same markers."""

    def __init__(self) -> None:
        self._last: tuple[Panel, Order] | None = None

    def of(self, panel: Panel) -> Order:
        last = self._last
        order = last[1] if last and _same_markers(last[0], panel) else order_of(panel.markers)
        self._last = panel._replace(values=np.empty(0)), order
        return order

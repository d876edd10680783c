"""What the reader of each genome format takes and gives."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import polars as pl

from .._tables.read_options import ReadOptions
from .._tables.text.plain_grid import KeyColumnCache
from .._typing import Floats

_SUFFIXES = re.compile(r"(?i)(\.(?![0-9]+(\.|$))[a-z0-9]{1,8})?(\.(gz|bgz|bz2|xz|zst|zip))?$")


@dataclass(frozen=True)
class NamedColumns:
    """The columns that a user names."""

    value: tuple[str, ...] = ()
    chrom: str | None = None
    pos: str | None = None
    sample: str | None = None
    marker: str | None = None


@dataclass(frozen=True)
class MarkerBlock:
    """Some markers, with the values of some samples."""

    # chrom and pos; perhaps name and end. A long table's rows have their sample's number too.
    markers: pl.DataFrame
    values: Floats  # [sample, marker]; a long table has one row here.
    keys_id: object = None  # If not None, blocks with equal ids have the same markers.


@dataclass(frozen=True)
class Signals:
    """An open file. A long table's list of samples grows as its blocks are read."""

    samples: list[str]
    blocks: Iterator[MarkerBlock]
    scale: str | None = None  # What the values are, if the format says.
    coded: bool = False  # PLINK placed the markers, so a sex chromosome may have a number.
    names: str = ""  # Of the tool and the columns of values, which may hint at their scale.
    mappable: bool = False  # A map could place its markers.
    kind: str = "bedGraph"  # Of file. WIG and bigWig hold the same.


@dataclass(frozen=True)
class ScanOptions:
    """What a user says about the files of a scan."""

    read_options: ReadOptions
    columns: NamedColumns = field(default_factory=NamedColumns)
    raw: bool = False
    marker_map: Any = field(default=None, repr=False)  # A `MarkerMap`.
    key_cache: KeyColumnCache = field(default_factory=KeyColumnCache, repr=False)


def name_from_file(name: str) -> str:
    """Name a sample after its file: S.1.txt.gz is S.1."""
    base = PurePath(name).name
    return _SUFFIXES.sub("", base, count=1) or base


def track_name(heading: str) -> str | None:
    """Return the name in a UCSC track line."""
    line = re.search(r"(?m)^track[ \t].*", heading)
    settings = re.findall(r"""(\w+)=(?:"([^"]*)"|'([^']*)'|(\S+))""", line[0]) if line else []
    return next(("".join(value) or None for key, *value in settings if key == "name"), None)


class SampleNumbers:
    """Numbers the samples of a long file as they first appear."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._numbers: dict[object, int] = {}

    def of(self, name: str, replicate: object = None) -> int:
        """Return a sample's number. Replicates share a name, and are samples of their own."""
        if (name, replicate) not in self._numbers:
            self._numbers[name, replicate] = len(self.names)
            self.names.append(name)
        return self._numbers[name, replicate]

"""Signals from VCF and BCF files, through cyvcf2."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from .._extras import require
from .._tables.hints import Hints
from .._tables.source.files import File
from .._tables.values.numbers import Numbers
from .signals import Block, Options, Signals
from .vcf_text import fault_in_record, safe_path

_VALUES_A_BLOCK, _MOST_RECORDS = 2**21, 2**17


def _blocks(reader: Any, field: str, file: File, hints: Hints) -> Iterator[Block]:
    samples, done, found = reader.samples, 0, False
    size, numbers = min(_MOST_RECORDS, max(1, _VALUES_A_BLOCK // len(samples))), Numbers(hints)
    while True:
        values, markers = np.full((size, len(samples)), np.nan, np.float32), list[tuple[Any, ...]]()
        try:
            for record in islice(reader, size):
                if (cells := record.format(field)) is not None:
                    values[len(markers)], found = cells.reshape(len(samples)), True
                markers.append((record.ID, record.CHROM, record.POS))
        except Exception:  # cyvcf2 raises nothing narrower.
            raise fault_in_record(file, hints, done + len(markers), field, samples) from None
        if not markers:
            break
        done += len(markers)
        frame = pl.DataFrame(
            markers, {"name": pl.String, "chrom": pl.String, "pos": pl.Int64}, orient="row"
        )
        yield Block(
            frame, numbers.parsed(np.ascontiguousarray(values[: len(markers)].T, np.float64))
        )
    if not found:
        raise file.log.error(
            f"no record has FORMAT/{field}" if done else "the file has a header but no records"
        )


def read_vcf(file: File, options: Options) -> Signals:
    """Open FORMAT/LRR, or the field that --value names."""
    cyvcf2 = require("cyvcf2", "vcf", f"{file.log.name}: reading VCF and BCF")
    cyvcf2.cyvcf2.set_htslib_log_level(0)  # Its messages would bypass ours, unescaped.
    field, *more = options.fields.value or ["LRR"]
    if more:
        raise file.log.error("--value names one FORMAT field of a VCF, not several")
    path = safe_path(file, options.hints)
    try:
        reader = cyvcf2.VCF(str(path.absolute()), lazy=True)  # Absolute, so never taken for a URL.
        file.cleanup.callback(reader.close)
        samples = list(reader.samples)
        formats = {
            line["ID"]: line.info().get("Type")
            for line in reader.header_iter()
            if line.type == "FORMAT"
        }
    except Exception:
        raise file.log.error("the VCF header is damaged, or names a sample twice") from None
    if formats.get(field) != "Float":
        floats = ", ".join(name for name, kind in formats.items() if kind == "Float") or "none"
        raise file.log.error(
            f"the header declares no FORMAT/{field} of type Float (it has {floats}); export the "
            "log R "
            "ratios, or name their field with --value"
        )
    if not samples:
        raise file.log.error("the VCF has no samples")
    return Signals(samples, _blocks(reader, field, file, options.hints))

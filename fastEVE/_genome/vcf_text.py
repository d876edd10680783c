"""Checks on a text VCF before htslib reads it.

htslib crashes on a blank line, ignores surplus columns, and reads an empty value or a lone sign
as 0. A file with any of these, or one that an editor has re-encoded, is mended in a copy or
refused with its line.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from .._tables.hints import Hints
from .._tables.log import InputError, counted
from .._tables.source.files import File
from .._tables.text.census import census
from .._tables.text.decoding import chunks, marked_encoding, tidy
from .._tables.values.numbers import MISSING_WORDS, Numbers, complaint, is_missing

_FIXED = 9  # Columns before the samples.
_JUNK = r"[+\-e][.e]?"
_HEADER = re.compile(rb"^#CHROM[^\r\n]*\r?\n", re.MULTILINE)


def is_vcf(file: File) -> bool:
    with file.open() as stream:
        start = stream.read(256)
    text = start.decode(marked_encoding(start) or "latin-1", errors="ignore")
    return file.kind() == "bcf" or text.lstrip().startswith("##fileformat=VCF")


def _token(words: str) -> str:
    return rf"(?i)([\t:])(?:{words})([\t:\r\n]|$)"


def _missing(hints: Hints) -> str:
    return "|".join([MISSING_WORDS, *(str(pl.escape_regex(token)) for token in hints.na)])


def _is_plain(file: File, hints: Hints) -> bool:
    with file.open() as stream:
        if stream.read(3) != b"##f" or hints.encoding:
            return False
    width = 0
    for chunk in chunks(file, None):
        start = 0
        if not width:
            if not (header := _HEADER.search(chunk)) or re.search(
                rb"\n\s*\n", chunk[: header.end()]
            ):
                return False
            start, width = header.end(), header[0].count(b"\t") + 1
        if start < len(chunk) and census(chunk, start, "\t", width)[0] < 0:
            return False
        try:
            body = pl.Series([chunk[start:].decode()])
            chunk[:start].decode()
        except UnicodeDecodeError:
            return False
        if body.str.contains(_token(f"{_missing(hints)}|{_JUNK}") + r"| \r?\n").item():
            return False
    return True


def _lines(file: File, hints: Hints) -> Iterator[pl.DataFrame]:
    """Yield the lines that are not blank, with their numbers."""
    first = 1
    for chunk in chunks(file, hints.encoding):
        lines = pl.Series("line", [tidy(chunk, file.log)]).str.split("\n").explode()
        yield (
            lines.to_frame()
            .with_row_index("number", first)
            .filter(pl.col("line").str.contains(r"\S"))
        )
        first += len(lines) - 1


def _mended(file: File, hints: Hints) -> Iterator[bytes]:
    line, width = pl.col("line"), 0
    for lines in _lines(file, hints):
        if not width:
            header = lines.filter(line.str.starts_with("#CHROM")).head(1)
            top = lines.filter(pl.col("number") <= header["number"].min()) if len(header) else lines
            yield "".join(f"{text.strip()}\n" for text in top["line"]).encode()
            width = header["line"].item().strip().count("\t") + 1 if len(header) else 0
        rows = lines.filter(~line.str.starts_with("#")).with_columns(line.str.strip_chars_end(" "))
        if len(rows) and not width:
            raise file.log.error(
                "a record comes before the #CHROM line", f"line {rows['number'][0]}"
            )
        rows = rows.with_columns(count=line.str.count_matches("\t", literal=True) + 1)
        for number, _, count in rows.filter(pl.col("count") != width).head(1).iter_rows():
            fault = (
                f"the line has {counted(count, 'column')} where the #CHROM line has {width}; is "
                "the file cut short?"
            )
            raise file.log.error(fault, f"line {number}")
        parts = line.str.extract_groups(rf"^((?:[^\t]*\t){{0,{_FIXED - 1}}}[^\t]*)(.*)$").struct
        samples = parts[1]
        for words, mark in 2 * [
            (_missing(hints), "."),
            (_JUNK, "?"),
        ]:  # Twice, as matches share a separator.
            samples = samples.str.replace_all(_token(words), f"${{1}}{mark}${{2}}")
        yield rows.select((parts[0] + samples + "\n").str.join("")).item().encode()


def safe_path(file: File, hints: Hints) -> Path:
    """Return a path that htslib will read rightly, or refuse."""
    if file.kind() == "bcf":
        return file.path
    if not _is_plain(file, hints):
        return file.beside(_mended(file, hints)).path
    with file.path.open("rb") as raw:
        return file.path if raw.read(2) == b"\x1f\x8b" else file.plain()


def fault_in_record(
    file: File, hints: Hints, record: int, field: str, samples: list[str]
) -> InputError:
    """Explain why the record with this index, from 0, could not be read."""
    if file.kind() != "bcf":
        for lines in _lines(file, hints):
            rows = lines.filter(~pl.col("line").str.starts_with("#"))
            if record >= len(rows):
                record -= len(rows)
                continue
            number, cells = rows["number"][record], rows["line"][record].split("\t")
            for sample, cell in zip(samples, cells[_FIXED:], strict=False):
                value = dict(zip(cells[_FIXED - 1].split(":"), cell.split(":"), strict=False)).get(
                    field, ""
                )
                if (
                    not is_missing(value, hints)
                    and pl.Series([value]).cast(float, strict=False).is_null().item()
                ):
                    return file.log.error(
                        complaint(value, sample, Numbers(hints).stray(value)), f"line {number}"
                    )
            return file.log.error(
                "the line is not a valid VCF record; mend or remove it", f"line {number}"
            )
    return file.log.error("the file is damaged or cut short; copy it again", f"record {record + 1}")

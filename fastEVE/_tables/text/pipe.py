"""Values from a pipe, as soon as they arrive: bare numbers, delimited lines, or JSON Lines."""

import codecs
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import polars as pl

from ..._typing import Floats
from ..log import InputError, Log, quoted
from ..read_options import ReadOptions
from ..values.numbers import NumberParser, cell_message
from .decoding import marked_encoding
from .line_fields import DelimitedLines, JsonLines, is_name, only_number

_READ, _LONGEST_TOKEN, _LONGEST_LIVE_LINE = 2**20, 1000, 2**20
_BLANKS = " \t\r\n"
_WORD = f"[^{_BLANKS}]+"
_LINES_JUDGED = 8  # So many lines of bare numbers show whether they are columns.

Key = tuple[str | None, ...]


class PipeChunk(NamedTuple):
    """Consecutive values, and under --by the key of each."""

    values: Floats
    keys: list[Key] | None = None


def _decoded(pipe: Any) -> Iterator[str]:
    block = pipe.read1(_READ)
    decoder = codecs.getincrementaldecoder(marked_encoding(block[:256]) or "utf-8-sig")(
        "backslashreplace"
    )
    while block:
        yield decoder.decode(block)
        block = pipe.read1(_READ)
    yield decoder.decode(b"", final=True)


def _up_to(ends: str, texts: Iterable[str], longest: int, fault: InputError) -> Iterator[str]:
    """Yield what has arrived, up to the last of some characters: the rest may be half a value."""
    rest = ""
    for text in texts:
        text = rest + text
        end = max(map(text.rfind, ends)) + 1
        yield text[:end]
        if len(rest := text[end:]) > longest:
            raise fault
    yield rest


def _are_columns(lines: list[str]) -> bool:
    """Tell lines of columns from numbers that are merely written several to a line."""
    rows = [line.split() for line in lines]
    if len(rows) < 3 or len(set(map(len, rows))) > 1 or len(rows[0]) == 1:
        return False
    if len(rows[0]) <= 3 or "\t" in lines[0]:
        return True
    cells = pl.Series([cell for row in rows for cell in row]).cast(pl.Float64, strict=False)
    table = cells.to_numpy().reshape(len(rows), -1)
    apart = table.min(axis=0).max() > table.max(axis=0).min()
    return len(rows) == _LINES_JUDGED and bool(apart)


def _bare_numbers(texts: Iterable[str], read_options: ReadOptions, log: Log) -> Iterator[PipeChunk]:
    """Yield the numbers between blanks. The values before a stray token come before its error."""
    numbers, line, top = NumberParser(read_options, grouping=False), 1, ""
    too_long = log.error(
        f"a token is longer than {_LONGEST_TOKEN} characters; separate numbers by blanks or "
        "line ends"
    )

    def make_error(index: int, fault: str) -> InputError:
        start = list(re.finditer(_WORD, text))[index].start()
        if re.search("[,;|]", tokens[index]):
            fault += "; if the line is columns, choose one with -c, as in -c 2"
        return log.error(
            cell_message(tokens[index], None, fault), f"line {line + text.count(chr(10), 0, start)}"
        )

    def judge(lines: list[str]) -> None:
        if _are_columns([line for line in lines if line.strip()][:_LINES_JUDGED]):
            log.warn(
                "the lines seem to be columns, but are read as one series; choose a column "
                "with -c, as in -c 2"
            )

    for text in _up_to(_BLANKS, texts, _LONGEST_TOKEN, too_long):
        if line <= _LINES_JUDGED and len(top) < _READ:
            top += text[:_READ]
            if top.count("\n") >= _LINES_JUDGED:
                judge(top.split("\n")[:-1][: 2 * _LINES_JUDGED])
        if text.strip(_BLANKS):
            tokens = pl.Series([text]).str.extract_all(_WORD).explode()
            values, non_numbers = numbers.convert(tokens, make_error)
            yield PipeChunk(values[: non_numbers[0] if len(non_numbers) else None])
            if len(non_numbers):
                raise make_error(
                    int(non_numbers[0]), numbers.why_not_a_number(tokens[int(non_numbers[0])])
                )
        line += text.count("\n")
    if line <= _LINES_JUDGED:
        judge(top.split("\n"))


def _picked(
    texts: Iterable[str],
    picker: DelimitedLines | JsonLines,
    name: str,
    read_options: ReadOptions,
    log: Log,
) -> Iterator[PipeChunk]:
    """Yield the values that lines hold. Those before a faulty line come before its error."""
    numbers, number = NumberParser(read_options, grouping=False), 0

    def make_error(index: int, fault: str) -> InputError:
        return log.error(cell_message(cells[index], name, fault), f"line {places[index]}")

    too_long = log.error(f"a line is longer than the limit of {_LONGEST_LIVE_LINE:,} characters")
    for text in _up_to("\n", texts, _LONGEST_LIVE_LINE, too_long):
        rows, places, fault = [], [], None
        for line in text.removesuffix("\n").split("\n") if text else ():
            number += 1
            try:
                row = picker.pick(line.rstrip("\r")) if line.strip() else None
            except ValueError as error:
                fault = (
                    error
                    if isinstance(error, InputError)
                    else log.error(str(error), f"line {number}")
                )
                break
            if row:
                rows.append(row)
                places.append(number)
        cells = pl.Series([row[0] for row in rows], dtype=pl.String)
        values, non_numbers = numbers.convert(cells, make_error)
        sound = int(non_numbers[0]) if len(non_numbers) else len(rows)
        keys = [tuple(row[1:]) for row in rows[:sound]] if rows and rows[0][1:] else None
        yield PipeChunk(values[:sound], keys)
        if len(non_numbers):
            raise make_error(sound, numbers.why_not_a_number(cells[sound]))
        if fault:
            raise fault


def _first_line(texts: Iterator[str], whole: bool) -> tuple[str, str]:
    """Wait for the first line, unless it starts with a bare number; return all so far, and it."""
    top = ""
    for text in texts:
        top += text
        body = re.sub(r"\A(\s*#.*\n)*(?=.*\n)" if whole else r"\A", "", top).lstrip()
        if (
            "\n" in body
            or len(top) > _LONGEST_LIVE_LINE
            or (not whole and re.match(r"[+\-−.\d]", body))
        ):
            break
    else:
        body = top.lstrip()
    return top, body.partition("\n")[0].rstrip("\r")


def pipe_chunks(
    pipe: Any, column: str | None, by: Sequence[str], read_options: ReadOptions, log: Log
) -> Iterator[PipeChunk]:
    """Read a pipe in whichever form its first line has."""
    texts = _decoded(pipe)
    top, first = _first_line(texts, whole=bool(column))
    if not first:
        return
    if first.startswith("{") or (column and re.fullmatch(r"\[.*\]\s*", first)):
        column = column or only_number(first, by, log)
        names = [
            f"column_{name}" if first[0] == "[" and name.isdecimal() else name
            for name in (column, *by)
        ]
        records = JsonLines(names, log)
        yield from _picked(chain([top], texts), records, column, read_options, log)
        records.check_seen()
    elif column:
        yield from _picked(
            chain([top], texts),
            DelimitedLines(first, [column, *by], read_options, log),
            column,
            read_options,
            log,
        )
    elif by or read_options.sep:
        raise log.error(f"{'--by' if by else '--sep'} needs -c, to name the column of values")
    else:
        if read_options.header or (
            read_options.header is None
            and all(is_name(word, read_options) for word in first.split())
        ):
            log.warn(f"took {quoted(first)} for a header")
            top = top.replace(first, "", 1)
        yield from _bare_numbers(chain([top], texts), read_options, log)

"""Bare numbers from a pipe, between any blanks. They form no table, and need no line ends."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from ..._typing import Floats, Ints
from ..bad_lines import advised, leave_out
from ..log import InputError, Log, quoted
from ..read_options import ReadOptions
from ..values.dotted_thousands import AMBIGUOUS, DottedWatch
from ..values.long_integers import LongIntegers, are_long
from ..values.numbers import NumberParser, cell_message, is_missing
from .decoding import LONGEST_LINE, Block, decoded, refuse_binary, too_long, whole_lines
from .splitting import damaged

_LONGEST_TOKEN = 1000
_MOST_JUDGED = 2**20
_BLANKS = " \t\r\n"
_WORD = f"[^{_BLANKS}]+"
_COMMENT = r"(?<!\S)#(?!N/A|[A-Z/0]+[!?])[^\r\n]*"
_LINES_JUDGED = 8  # So many lines of bare numbers show whether they are columns.


def _uncommented(chunk: bytes, log: Log) -> str:
    text = decoded(chunk, log)
    return re.sub(_COMMENT, "", text) if "#" in text else text


def _whole_tokens(blocks: Iterable[Block], log: Log) -> Iterator[str]:
    """Yield what has arrived, without comments, up to where it may be half a token or header."""
    rest = b""
    after_return = False
    for block, last in blocks:
        if block or last:
            text = rest + (block.removeprefix(b"\n") if after_return else block)
            line = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
            comment = re.compile(_COMMENT.encode()).search(text, line) if b"#" in text else None
            end = comment.start() if comment else max(map(text.rfind, _BLANKS.encode())) + 1
            end = len(text) if last else end
            rest = text[end:]
            after_return = text.endswith(b"\r")
            yield _uncommented(text[:end], log)
            if len(rest) > (LONGEST_LINE if comment else _LONGEST_TOKEN):
                refuse_binary(rest, log)
                raise log.error(
                    f"a token is longer than {_LONGEST_TOKEN} characters; separate numbers by "
                    "blanks or line ends"
                )


def _is_name(word: str, read_options: ReadOptions) -> bool:
    return not is_missing(word, read_options) and re.match(r"[+\-−.,]?\d|.*\0", word) is None


def _below_header(texts: Iterator[str], read_options: ReadOptions, log: Log) -> Iterator[str]:
    """Blank the lines to skip, and a header. Wait for the first line unless a number starts it."""
    top = first = ""
    for text in texts:
        *skipped, below = (top := top + text).split("\n", read_options.skip)
        first, ended, _ = (
            below.lstrip().partition("\n") if len(skipped) == read_options.skip else ("", "", "")
        )
        words = first.split()
        may_be_header = read_options.header or all(_is_name(word, read_options) for word in words)
        if ended or not may_be_header:
            break
        if len(top) > LONGEST_LINE:
            raise too_long(log)
    *skipped, below = top.split("\n", read_options.skip)
    if len(skipped) < read_options.skip:
        return
    named = all(_is_name(word, read_options) for word in first.split())
    if first and (named if read_options.header is None else read_options.header):
        log.warn(f"took {quoted(first)} for a header")
        below = below.replace(first, "", 1)
    yield "\n" * len(skipped) + below
    yield from texts


def _are_columns(lines: list[str]) -> bool:
    """Tell lines of columns from numbers that are merely written several to a line."""
    rows = [line.split() for line in lines]
    is_grid = len(rows) >= 3 and len(set(map(len, rows))) == 1
    if not is_grid or len(rows[0]) == 1:
        return False
    if len(rows[0]) <= 3 or "\t" in lines[0]:
        return True
    cells = pl.Series([cell for row in rows for cell in row]).cast(pl.Float64, strict=False)
    table = cells.to_numpy().reshape(len(rows), -1)
    apart = table.min(axis=0).max() > table.max(axis=0).min()
    return len(rows) == _LINES_JUDGED and bool(apart)


def _lines_of_words(text: str) -> Ints:
    """Return the line of each word, from 0."""
    counts = pl.Series([text]).str.split("\n").explode().str.count_matches(_WORD)
    return np.repeat(np.arange(len(counts)), counts.to_numpy())


def bare_numbers(blocks: Iterable[Block], read_options: ReadOptions, log: Log) -> Iterator[Floats]:
    """Yield the numbers between blanks. The values before a stray token come before its error."""
    # Among bare numbers, a comma is as likely to part two columns as to be a decimal mark.
    numbers = NumberParser(
        replace(read_options, decimal=read_options.decimal or "."), grouping=False
    )
    long_integers = LongIntegers(may_shift=False)
    points = DottedWatch(is_settled=bool(read_options.decimal))
    line = 1
    top = ""

    def make_error(index: int, fault: str) -> InputError:
        number = line + int(_lines_of_words(text)[index])
        if "\0" in tokens[index]:
            return damaged(log, number)
        if re.search("[,;|]", tokens[index]):
            fault += "; if the line is columns, choose one with -c, as in -c 2"
        return log.error(cell_message(tokens[index], None, fault), f"line {number}")

    def not_a_number(index: int) -> InputError:
        return make_error(index, numbers.why_not_a_number(tokens[index]))

    def judge(lines: list[str]) -> None:
        if _are_columns([line for line in lines if line.strip()][:_LINES_JUDGED]):
            log.warn(
                "the lines seem to be columns, but are read as one series; choose a column "
                "with -c, as in -c 2"
            )

    if log.skips_bad_lines:  # A line's numbers count only once its end shows that all are sound.
        texts: Iterator[str] = (_uncommented(chunk, log) for chunk in whole_lines(blocks, log))
    else:
        texts = _whole_tokens(blocks, log)
    for text in _below_header(texts, read_options, log):
        if line <= _LINES_JUDGED and len(top) < _MOST_JUDGED:
            top += text[:_MOST_JUDGED]
            if top.count("\n") >= _LINES_JUDGED:
                judge(top.split("\n")[:-1][: 2 * _LINES_JUDGED])
        if text.strip(_BLANKS):
            tokens = pl.Series([text]).str.extract_all(_WORD).explode()
            values, non_numbers = numbers.convert(tokens, make_error)
            if len(non_numbers) and log.skips_bad_lines:
                lines = _lines_of_words(text)
                bad, firsts = np.unique(lines[non_numbers], return_index=True)
                leave_out(len(bad), map(not_a_number, non_numbers[firsts].tolist()), log)
                kept = ~np.isin(lines, bad)
                tokens = tokens.filter(kept)
                values = values[kept]
                non_numbers = non_numbers[:0]
            if len(values) and are_long(values[None])[0]:
                long_integers.measured(tokens, values, make_error)
            if doubted := points.doubted(values, tokens.head(_LINES_JUDGED**2).to_list()):
                raise log.error(cell_message(doubted, None, AMBIGUOUS))
            yield values[: non_numbers[0] if len(non_numbers) else None]
            if len(non_numbers):
                raise advised(not_a_number(int(non_numbers[0])), log)
        line += text.count("\n")
    if line <= _LINES_JUDGED:
        judge(top.split("\n"))

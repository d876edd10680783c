"""The first lines of a table in a slow pipe, which are answered before they settle its dialect.

Until they do, all that has come is read afresh with each new line, as a file that ended there would
be. If that changes a value that was already given, the input starts again. So the result is that of
the same bytes at once.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from .._tables.log import InputError, Log, counted
from .._tables.source.pipe import PAUSE
from .._tables.stored.json_lines import JsonLines
from .._tables.table import Table
from .._tables.text.decoding import FIRST_BLOCK, shows_table
from .._tables.text.top_lines import FEW_ROWS
from .._tables.values.numbers import AmbiguousError, is_number
from .pipe_chunk import PipeChunk
from .stream_keys import Key

_PATIENCE = 5.0  # Seconds, after which lines that cannot be read yet are reported.
_SETTLING_ROWS = 120  # No rule looks further.
# Without a header that has the named column, the first rows wait so many seconds for each other.
_AGREEING_ROWS, _DOUBT = 3, 2.0

_Row = tuple[bytes, Key]  # A value's bits, and its key.


class _NotYetError(Exception):
    """A reader has asked for more than has come."""


@dataclass
class _Reading:
    """What the lines so far give."""

    table: Table | None = None
    chunks: list[PipeChunk] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    fault: InputError | None = None

    @property
    def count(self) -> int:
        return sum(len(chunk.values) for chunk in self.chunks)

    @property
    def has_running_rows(self) -> bool:
        """Tell rows below a header from a banner or from settings, which start with names."""
        if self.table is None or not self.table.headed:
            return False
        width = len(self.table.names)
        rows = [row for row in self.table.sample if len(row) == width and any(map(is_number, row))]
        enough = _AGREEING_ROWS if all(row[0][:1].isdigit() for row in rows) else FEW_ROWS
        return len(rows) >= max(enough, 0.9 * len(self.table.sample))


def _rows_of(chunk: PipeChunk) -> list[_Row]:
    values = [value.tobytes() for value in np.where(np.isnan(chunk.values), np.nan, chunk.values)]
    keys = [()] * len(values) if chunk.numbers is None else [chunk.keys[i] for i in chunk.numbers]
    return list(zip(values, keys, strict=True))


@dataclass
class FirstLines:
    open_table: Callable[[Iterator[bytes], Log], Table]
    read_rows: Callable[[Table, Log], Iterator[PipeChunk]]
    log: Log
    first_due: int | None
    is_named: bool  # The column goes by its name, so a table that has it has shown its header.
    text: bytes = b""
    _given: list[_Row] = field(default_factory=list)

    def _read(self) -> _Reading:
        reading = _Reading()
        log = Log(self.log.name, skips_bad_lines=self.log.skips_bad_lines)

        def so_far() -> Iterator[bytes]:
            yield self.text
            reading.warnings = log.warnings.copy()  # Later ones would speak of the end.
            raise _NotYetError

        try:
            reading.table = self.open_table(so_far(), log)
            reading.chunks.extend(self.read_rows(reading.table, log))
        except InputError as error:
            reading.fault = error
        except _NotYetError:
            pass
        return reading

    def _is_settled(self, reading: _Reading, waited: float) -> bool:
        """Tell whether more lines could change nothing, not even a fault."""
        if reading.fault is None:
            awaits_json_field = reading.table is None
            return awaits_json_field or reading.count >= _SETTLING_ROWS
        if isinstance(reading.fault, AmbiguousError):
            return False
        if isinstance(reading.table, JsonLines):
            return True
        is_table = reading.count >= (1 if self.is_named else FEW_ROWS)
        return is_table or (waited > _PATIENCE and reading.has_running_rows)

    def _is_due(self, reading: _Reading, waited: float) -> bool:
        if reading.fault or not self.first_due or reading.count < self.first_due:
            return False
        is_sure = self.is_named and not self.log.skips_bad_lines
        return is_sure or reading.count >= _AGREEING_ROWS or waited > _DOUBT

    def early_chunks(self, pieces: Iterator[bytes], skip: int) -> Iterator[PipeChunk]:
        """Gather lines until they settle the dialect. Meanwhile, yield the values that are due."""
        reading = None
        began = 0.0
        has_warned = False
        for piece in pieces:
            began = began if self.text.strip() else time.monotonic()
            self.text += piece
            if len(self.text) >= FIRST_BLOCK and shows_table(self.text, skip):
                return
            if (waited := time.monotonic() - began) < PAUSE or not self.text.strip():
                continue
            if piece or reading is None:
                reading = self._read()
            if self._is_settled(reading, waited):
                return
            for warning in reading.warnings if reading.count >= FEW_ROWS else ():
                self.log.warn(warning.removeprefix(f"{self.log.name}: "))
            if self._is_due(reading, waited):
                yield from self.after_those_given(iter(reading.chunks))
                self._given = [row for chunk in reading.chunks for row in _rows_of(chunk)]
            elif reading.fault and waited > _PATIENCE and not has_warned:
                has_warned = True
                cause = str(reading.fault).removeprefix(self.log.name).lstrip(",: ")
                self.log.warn(f"still waiting for lines that can be read; so far, {cause}")

    def after_those_given(self, chunks: Iterator[PipeChunk]) -> Iterator[PipeChunk]:
        """Take chunks from the first row. Yield the new values, or all if the old ones differ."""
        given = self._given
        held: list[PipeChunk] = []
        rows: list[_Row] = []
        fault = None
        try:
            while len(rows) < len(given) and (chunk := next(chunks, None)) is not None:
                held.append(chunk)
                taken = len(given) - len(rows)
                rows += _rows_of(chunk.part(0, taken))
        except InputError as error:
            fault = error
        if rows != given:
            self.log.warn(
                f"later lines show that the first {counted(len(given), 'value')} may have been "
                "misread, so all were read again"
            )
            yield PipeChunk(np.empty(0), anew=True)
            yield from held
        elif held:
            yield held[-1].part(taken)
        if fault:
            raise fault
        yield from chunks

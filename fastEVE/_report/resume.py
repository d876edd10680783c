"""The record of finished files that --resume keeps. It is a cache, and no promised format."""

import hashlib
import json
import os
import sqlite3
import stat
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl

from .._tables.source.files import STDIN
from .jobs import FileJob, FileResult
from .paths import InputPath

_RECALL = (
    "SELECT CAST(rows AS BLOB), CAST(warnings AS BLOB), CAST(checksum AS INT) FROM files "
    "WHERE path = ? AND stamp = ?"
)
_KEEP = "INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?, ?)"
# Faults of the place, which a new record would meet too.
_NOT_DAMAGE = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
)


def _stamp(path: str) -> str | None:
    """Identify a file's present content without reading it. A pipe has no stamp."""
    try:
        found = Path(path).stat()
    except OSError:
        return None
    if path == STDIN or not stat.S_ISREG(found.st_mode):
        return None
    return f"{found.st_size} {found.st_mtime_ns} {found.st_ctime_ns} {found.st_ino}"


def _program() -> str:
    """Identify this version, down to its source, and the libraries that parse and sum."""
    digest = hashlib.sha256(f"{pl.__version__} {np.__version__}".encode())
    for path in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


class ResumeRecord:
    """Outcomes by file, in an SQLite database beside the output, which no kill can spoil."""

    def __init__(self, output: str, job: FileJob, map_source: str | None) -> None:
        target = Path(output).resolve()
        self.path = target.with_name(f".{target.name[:100]}.fasteve-resume")
        of_map = map_source and (map_source, _stamp(map_source) or time.time())
        self._settings = f"{_program()} {job!r} {of_map}"
        self._lock = threading.Lock()
        self._stamps: dict[InputPath, str] = {}
        with self._naming_faults():
            try:
                self._database = self._connect()
            except (sqlite3.Error, UnicodeError, MemoryError) as error:
                if getattr(error, "sqlite_errorcode", 0) & 0xFF in _NOT_DAMAGE:
                    raise
                self.path.unlink()  # It is damaged, and only a cache.
                self._database = self._connect()

    @contextmanager
    def _naming_faults(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except sqlite3.Error as error:
            raise OSError(f"{self.path}: the record of --resume cannot be kept: {error}") from None

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(
            self.path, timeout=60, isolation_level=None, check_same_thread=False
        )
        try:
            # The checks below find what a power cut damaged.
            database.execute("PRAGMA synchronous = OFF")
            if database.execute("PRAGMA integrity_check").fetchone() != ("ok",):
                raise sqlite3.DatabaseError
            database.execute(
                "CREATE TABLE IF NOT EXISTS files (path BLOB PRIMARY KEY, stamp TEXT, rows "
                "BLOB, warnings TEXT, checksum INT)"
            )
            database.execute(_RECALL, (b"", ""))
            database.execute("BEGIN")
            database.execute(_KEEP, (b"", "", b"", "", 0))
            database.execute("ROLLBACK")
        except BaseException:
            database.close()
            raise
        return database

    def recall(self, source: InputPath) -> FileResult | None:
        """Return a file's outcome, if nothing that it depends on has changed."""
        if (stamp := _stamp(source.path)) is None:
            return None
        # The stamp is taken before the file is read, so that a change meanwhile is seen next time.
        self._stamps[source] = stamp = hashlib.sha256(
            os.fsencode(f"{stamp} {source.found} {self._settings}")
        ).hexdigest()
        with self._naming_faults():
            found = self._database.execute(_RECALL, (os.fsencode(source.path), stamp)).fetchone()
        is_whole = found is not None and None not in found
        if not is_whole or zlib.crc32(found[0] + found[1]) != found[2]:
            return None
        return FileResult(pl.read_ipc_stream(found[0]), json.loads(found[1]), [])

    def keep(self, source: InputPath, result: FileResult) -> None:
        """Record a file that `recall` did not know, unless it failed: it may succeed next time."""
        if result.table is None or result.errors or source not in self._stamps:
            return
        rows = result.table.write_ipc_stream(None).getvalue()
        warnings = json.dumps(result.warnings)
        entry = (
            os.fsencode(source.path),
            self._stamps[source],
            rows,
            warnings,
            zlib.crc32(rows + warnings.encode()),
        )
        with self._naming_faults():
            self._database.execute(_KEEP, entry)

    def close(self) -> None:
        self._database.close()

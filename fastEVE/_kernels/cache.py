"""Compiled kernels on disk.

Numba's own cache is read only where it can be written, goes stale when a file's date changes, and
misses a change in a callee's file. Here each entry is one file, named by a hash of everything
that its code depends on, the processor included. It is looked for in every cache folder, and
written to the first that takes it. `tests/kernels/test_compiler.py` holds this to Numba's ways.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import tempfile
import zlib
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

SUFFIX = ".kernel"


def folders() -> list[Path]:
    """Return where kernels may lie: NUMBA_CACHE_DIR alone if it is set, as with Numba."""
    if chosen := getattr(config, "CACHE_DIR", ""):
        return [Path(chosen, "fasteve")]
    found = [Path(__file__).parent / "__pycache__"]
    with contextlib.suppress(RuntimeError):  # The user may have no home.
        found.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fasteve"))
    return found


def writable_folder() -> Path | None:
    for folder in folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class KernelCache(NullCache):  # type: ignore[misc]
    """The entries of one kernel, behind the interface that Numba's dispatcher calls."""

    def __init__(self, name: str, fingerprint: int) -> None:
        self._name, self._source = name, f"{fingerprint:08x}"

    def _file_name(self, signature: Any, codegen: Any) -> str:
        versions = sys.version_info[:2], numba.__version__, llvmlite.__version__
        settings = getattr(config, "OPT", None), getattr(config, "BOUNDSCHECK", None)
        key = f"{signature} {codegen.magic_tuple()} {versions} {settings}"
        return (
            f"{self._name}.{self._source}.{hashlib.sha256(key.encode()).hexdigest()[:24]}{SUFFIX}"
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(signature, context.codegen())
        for folder in folders():
            with contextlib.suppress(OSError):
                data = (folder / name).read_bytes()
                if data[:4] == zlib.crc32(data[4:]).to_bytes(4) and data[4:]:
                    # Loading needs the runtime alone. Numba would first import all its compiler.
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.loads(data[4:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals or (folder := writable_folder()) is None:
            return
        data = serialize.dumps(result._reduce())
        path = folder / self._file_name(signature, result.codegen)
        draft = path.with_suffix(f".{os.urandom(6).hex()}")
        with contextlib.suppress(OSError):  # A full disk costs only the next run's time.
            try:
                draft.write_bytes(zlib.crc32(data).to_bytes(4) + data)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
            if folder == Path(__file__).parent / "__pycache__":  # No other install looks here.
                for entry in folder.glob(f"{self._name}.*"):
                    if not entry.name.startswith(f"{self._name}.{self._source}."):
                        entry.unlink()

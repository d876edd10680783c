"""Compiled kernels on disk.

Numba's own cache is read only where it can be written, goes stale when a file's date changes, and
misses a change in a callee's file. Here each entry is one file, named by a hash of everything
that its code depends on, the processor included. It is looked for in every cache folder, and
written to the first that takes it.

This rests on private parts of Numba, which are imported only where they are used. If they change,
or a file fails in any way, the kernel is compiled instead, with one warning.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import warnings
import zlib
from pathlib import Path
from typing import Any

import numba

from .._extras import KernelCacheWarning

SUFFIX = ".kernel"
_OWN_FOLDER = Path(__file__).parent / "__pycache__"
_CHECKSUM_SIZE = 4
_has_warned = False


def folders() -> list[Path]:
    """Return where kernels may lie: NUMBA_CACHE_DIR alone if it is set, as with Numba."""
    if chosen := getattr(numba.config, "CACHE_DIR", ""):
        return [Path(chosen, "fasteve")]
    found = [_OWN_FOLDER]
    with contextlib.suppress(RuntimeError):  # The user may have no home.
        found.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fasteve"))
    return found


def writable_folder() -> Path | None:
    for folder in folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # On Windows, `tempfile` takes a refusal for a name in use, and tries on without end.
            (probe := folder / f"probe.{os.urandom(6).hex()}").touch(exist_ok=False)
            probe.unlink()
            return folder
    return None


def no_folder() -> str:
    """Say that no folder takes kernels, and what to do."""
    tried = ", ".join(map(str, folders()))
    return f"no cache folder can be written ({tried}); name one with NUMBA_CACHE_DIR"


def warn_once(cause: str) -> None:
    """Say why kernels are compiled again, the first time that the cache fails in this process."""
    global _has_warned
    if _has_warned:
        return
    _has_warned = True
    warning = KernelCacheWarning(f"kernels are compiled anew, which takes some seconds: {cause}")
    try:
        warnings.warn(warning, stacklevel=1)
    except KernelCacheWarning:  # Warnings are errors here, but this one must not cost the answer.
        warnings.showwarning(warning, KernelCacheWarning, __file__, 0)


def _failure(action: str, error: Exception) -> str:
    return f"the cache cannot {action} them under Numba {numba.__version__} ({error!r})"


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_SIZE)


class KernelCache:
    """The entries of one kernel, behind the interface that Numba's dispatcher calls."""

    cache_path = None

    def __init__(self, name: str, fingerprint: int) -> None:
        self._name = name
        self._source = f"{fingerprint:08x}"

    def attach(self, dispatcher: object) -> None:
        """Take the place of a compiled function's own cache."""
        if hasattr(dispatcher, "_cache"):
            dispatcher._cache = self
        else:
            warn_once(f"the cache does not suit Numba {numba.__version__}")

    def load_overload(self, signature: object, context: Any) -> object:
        try:
            return self._load(signature, context)
        except Exception as error:
            warn_once(_failure("load", error))
            return None

    def save_overload(self, signature: object, result: Any) -> None:
        try:
            self._save(signature, result)
        except Exception as error:
            warn_once(_failure("save", error))

    def flush(self) -> None:
        """Keep the entries: their names change with all that they depend on."""

    def _file_name(self, signature: object, codegen: Any) -> str:
        import llvmlite

        versions = sys.version_info[:2], numba.__version__, llvmlite.__version__
        settings = getattr(numba.config, "OPT", None), getattr(numba.config, "BOUNDSCHECK", None)
        key = f"{signature} {codegen.magic_tuple()} {versions} {settings}"
        digest = hashlib.sha256(key.encode()).hexdigest()[:24]
        return f"{self._name}.{self._source}.{digest}{SUFFIX}"

    def _load(self, signature: object, context: Any) -> object:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        name = self._file_name(signature, context.codegen())
        for folder in folders():
            try:
                entry = (folder / name).read_bytes()
            except OSError:  # It was never saved here, or this folder is closed to us.
                continue
            checksum, data = entry[:_CHECKSUM_SIZE], entry[_CHECKSUM_SIZE:]
            if data and checksum == _checksum(data):
                # Loading needs the runtime alone. Numba would first import all its compiler.
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *pickle.loads(data))
            warn_once(f"{folder / name} is damaged")
        return None

    def _save(self, signature: object, result: Any) -> None:
        from numba.core import serialize

        if result.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        if (folder := writable_folder()) is None:
            warn_once(no_folder())
            return
        data = serialize.dumps(result._reduce())
        path = folder / self._file_name(signature, result.codegen)
        draft = path.with_suffix(f".{os.urandom(6).hex()}")
        try:
            draft.write_bytes(_checksum(data) + data)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        if folder == _OWN_FOLDER:  # No other install looks here, so older entries can go.
            for entry in folder.glob(f"{self._name}.*"):
                if not entry.name.startswith(f"{self._name}.{self._source}."):
                    entry.unlink(missing_ok=True)

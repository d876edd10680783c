"""The compressions that are undone on the way in, each known by its first bytes."""

import bz2
import gzip
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from typing import IO, Any

from ..log import Log, some
from .multistream import open_streams

try:
    from isal import igzip, isal_zlib
except ImportError:  # ISA-L, which is three times as fast, is not built for every processor.
    igzip, isal_zlib = gzip, zlib  # type: ignore[misc]
if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

Unpacker = Callable[[IO[bytes]], Any]
FAULTS: tuple[Any, ...] = (
    EOFError,
    zlib.error,
    isal_zlib.error,
    lzma.LZMAError,
    zstd.ZstdError,
    zipfile.BadZipFile,
    OSError,
)
_BY_START: dict[bytes, Unpacker] = {
    rb"\x1f\x8b": igzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": partial(open_streams, bz2.BZ2Decompressor),
    rb"\xfd7zXZ\0": partial(open_streams, partial(lzma.LZMADecompressor, lzma.FORMAT_XZ)),
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": zstd.open,  # Or a skippable frame.
}
# bgzip ends a file with this empty block. Without it, a cut between blocks would look complete.
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
ZIP = b"PK\x03\x04"
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}


def _zip_member(stream: IO[bytes], log: Log) -> Unpacker | None:
    """Return what opens an archive's one file, or None for a workbook, which is a zip too."""
    try:
        names = zipfile.ZipFile(stream).namelist()
    except zipfile.BadZipFile:
        raise log.error(
            "the zip archive or workbook is cut short (it lacks its index); copy it again"
        ) from None
    if _WORKBOOK_PARTS & set(names):
        return None
    names = [name for name in names if not re.search(r"/$|^__MACOSX/|(^|/)\.DS_Store$", name)]
    if len(names) != 1:
        raise log.error(
            f"the zip archive holds {len(names)} files ({some(names)}), not one; unzip it, "
            "and name the folder"
        )

    def unpack(outer: IO[bytes]) -> IO[bytes]:
        try:
            return zipfile.ZipFile(outer).open(names[0])
        except RuntimeError as error:  # It needs a password, or a method that Python lacks.
            raise log.error(f"the zip archive cannot be opened ({error}); unzip it first") from None

    return unpack


def stream_unpacker(start: bytes) -> Unpacker | None:
    """Return what undoes a compression that can be read in one pass, if bytes start with one."""
    return next((unpack for pattern, unpack in _BY_START.items() if re.match(pattern, start)), None)


def unpacker_of(stream: IO[bytes], start: bytes, log: Log, *, outermost: bool) -> Unpacker | None:
    """Return what undoes a stream's compression, if it has one."""
    if start.startswith(ZIP):
        return _zip_member(stream, log)
    is_bgzip = start[:4] == _BGZF_END[:4] and start[12:14] == b"BC"
    if outermost and is_bgzip:
        stream.seek(max(0, stream.seek(0, 2) - len(_BGZF_END)))
        if stream.read() != _BGZF_END:
            raise log.error("the bgzip file is cut short (it lacks its end marker); copy it again")
    return stream_unpacker(start)

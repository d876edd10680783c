"""The checkpoint envelope, which docs/reference/checkpoints.md specifies.

A released version must stay readable for good: change the format by raising VERSION and
keeping a reader for each older one. tests/fixtures holds checkpoints of every version.
"""

import json
import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._typing import Array

MAGIC = b"fastEVE\0"
VERSION = 5
_PREFIX = struct.Struct("<8sIIQ")  # Magic, version, and the sizes of settings and arrays.
_CHECKSUM = struct.Struct("<I")


def _version(kind: str, settings: dict[str, Any]) -> int:
    """Return the lowest version that can hold a checkpoint, so that older releases open it too."""
    method = settings["method"]
    holds_blocks = method == "auto" and not settings.get("window")
    if holds_blocks or {"metadata", "unprinted"} & settings.keys():
        return 5
    searches = method == "auto" or settings.get("memory") == "auto"
    is_new_window = kind == "RollingWindow" and (searches or method in ("dk", "mad"))
    is_new = kind == "Streams" or method == "robust" or {"outliers", "kept"} & settings.keys()
    if is_new or is_new_window:
        return 4
    return 2 if {"memory", "trend"} & settings.keys() else 1


def pack(kind: str, settings: dict[str, Any], arrays: Sequence[Array]) -> list[Any]:
    """Return a class's name, its constructor's arguments and its arrays, as parts to be joined.

    An array is not copied unless it must be.
    """
    text = json.dumps({"class": kind, **settings}, sort_keys=True, separators=(",", ":")).encode()
    body = [np.ascontiguousarray(a, a.dtype.newbyteorder("<")).ravel().data for a in arrays]
    size = sum(part.nbytes for part in body)
    parts: list[Any] = [_PREFIX.pack(MAGIC, _version(kind, settings), len(text), size), text, *body]
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return [*parts, _CHECKSUM.pack(checksum)]


class Arrays:
    """The arrays of a checkpoint, taken in the order in which they were written."""

    def __init__(self, body: bytes, version: int) -> None:
        self.rest, self.version = memoryview(body), version

    def take(self, dtype: type, shape: tuple[int, ...]) -> Array:
        stored = np.dtype(dtype).newbyteorder("<")
        if min(shape) < 0 or math.prod(shape) * stored.itemsize > len(self.rest):
            raise ValueError("its settings call for more arrays than it has")
        array = np.frombuffer(self.rest, stored, math.prod(shape))
        self.rest = self.rest[array.nbytes :]
        return array.reshape(shape).astype(dtype)

    def counts(self, shape: tuple[int, ...]) -> Array:
        if ((counts := self.take(np.int64, shape)) < 0).any():
            raise ValueError("it has a negative count")
        return counts


def _verified(data: bytes) -> tuple[bytes, Arrays]:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"a checkpoint is bytes, not {type(data).__name__}")
    data = bytes(data)
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise ValueError("this is not a fastEVE checkpoint: it starts with other bytes")
    if len(data) < _PREFIX.size:
        raise ValueError(f"the checkpoint is cut short: it has only {len(data)} bytes")
    _, version, text, body = _PREFIX.unpack_from(data)
    if version > VERSION:
        raise ValueError(
            f"the checkpoint has format version {version}, newer than this fastEVE reads "
            f"({VERSION}); upgrade fastEVE"
        )
    end = _PREFIX.size + text + body
    if len(data) != end + _CHECKSUM.size:
        fault = "cut short" if len(data) < end + _CHECKSUM.size else "damaged"
        raise ValueError(
            f"the checkpoint is {fault}: it has {len(data)} bytes, not {end + _CHECKSUM.size}"
        )
    if version < 1 or _CHECKSUM.unpack_from(data, end) != (zlib.crc32(data[:end]),):
        raise ValueError("the checkpoint is damaged: its checksum does not match")
    return data[_PREFIX.size : end - body], Arrays(data[end - body : end], version)


def settings_of(data: bytes) -> dict[str, Any]:
    """Return a checkpoint's settings, among which is the name of its class."""
    text = _verified(data)[0]
    try:
        return {"class": None, **json.loads(text)}
    except (ValueError, TypeError, RecursionError):
        raise ValueError("the checkpoint is damaged: its settings cannot be read") from None


@contextmanager
def unpack(data: bytes, kind: str) -> Iterator[tuple[dict[str, Any], Arrays]]:
    """Open a checkpoint of one class. Whatever goes wrong in reading it is called damage."""
    text, arrays = _verified(data)
    try:
        settings = json.loads(text)
        found = settings.pop("class")
        for name in ("kept", "unprinted"):  # Only `fasteve stream` has a use for these.
            settings.pop(name, None)
        if found == kind:
            yield settings, arrays
            if len(arrays.rest):
                raise ValueError("it has more arrays than its settings call for")
    except (
        ValueError,
        TypeError,
        KeyError,
        AttributeError,
        OverflowError,
        MemoryError,
        RecursionError,
    ) as error:
        raise ValueError(f"the checkpoint is damaged: {error}") from None
    if found != kind:
        raise ValueError(f"the checkpoint is of the class {found}, not {kind}")

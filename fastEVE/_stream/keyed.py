"""A stream for each key, in one checkpoint. Without keys, the one stream's own checkpoint."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._arrays.fit_result import Fit, make_fit
from .._arrays.output_shape import OutputShape
from .._estimators.findings import Situation
from .accumulator import Accumulator
from .checkpoint import class_of, pack, unpack
from .rolling_window import RollingWindow

MOST_KEYS = 100_000
AnyStream = Accumulator | RollingWindow
StreamKey = tuple[str | None, ...]


def _opened(data: bytes) -> AnyStream:
    return (RollingWindow if class_of(data) == "RollingWindow" else Accumulator).from_bytes(data)


class KeyedStreams:
    """Streams with the same settings, each made when its key first comes."""

    def __init__(self, by: Sequence[str], settings: dict[str, Any]) -> None:
        self.by = list(by)
        self._kind: type[AnyStream] = RollingWindow if "window" in settings else Accumulator
        first = self._kind(**settings)
        self.settings = first._settings()
        self.streams: dict[StreamKey, AnyStream] = {} if by else {(): first}

    @property
    def seen(self) -> int:
        return sum(stream.seen for stream in self.streams.values())

    def of(self, key: StreamKey) -> AnyStream:
        if key not in self.streams:
            self.streams[key] = self._kind(**self.settings)
        return self.streams[key]

    def fit(self, snapshots: list[Any]) -> Fit:
        """Fit snapshots of these streams as one batch, which costs far less than one at a time.

        The notes are worded for the command.
        """
        stream = next(iter(self.streams.values()))
        measured = stream._measure(snapshots)
        shape = OutputShape((len(snapshots),))
        return make_fit(
            stream._estimator,
            measured,
            stream._policy(),
            shape,
            Situation(
                stream=True,
                rolling="window" in self.settings,
                filling=True,
                text=True,
                as_flags=True,
            ),
        )

    def first_past_limit(self, keys: list[StreamKey]) -> int | None:
        """Return the place of the first of some distinct keys for which there is no room."""
        new = [place for place, key in enumerate(keys) if key not in self.streams]
        return next(iter(new[MOST_KEYS - len(self.streams) :]), None)

    def agree(self, other: Self) -> bool:
        """Tell whether two sets of streams have seen the same values, as far as they remember."""
        return self.streams.keys() == other.streams.keys() and all(
            stream._agrees_with(other.streams[key]) for key, stream in self.streams.items()
        )

    def to_bytes(self) -> bytes:
        if not self.by:
            return self.streams[()].to_bytes()
        parts = [stream.to_bytes() for stream in self.streams.values()]
        settings = {"by": self.by, "keys": list(self.streams), "settings": self.settings}
        sizes = np.array(list(map(len, parts)), np.int64)
        return pack("Streams", settings, [sizes, np.frombuffer(b"".join(parts), np.uint8)])

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        if class_of(data) != "Streams":
            stream = _opened(data)
            found = cls.__new__(cls)  # An old stream may be past the limits on new ones.
            found.by = []
            found._kind = type(stream)
            found.settings = stream._settings()
            found.streams = {(): stream}
            return found
        with unpack(data, "Streams") as (settings, arrays):
            found = cls(settings["by"], settings["settings"])
            sizes = arrays.take(np.int64, (len(settings["keys"]),)).tolist()
            for key, size in zip(settings["keys"], sizes, strict=True):
                found.streams[tuple(key)] = _opened(arrays.take(np.uint8, (size,)).tobytes())
        return found

"""The keys of `Streams`: from a column of any library to the row of each key.

A dictionary has the last word, but is too slow for every row of a batch. So a column whose keys
have 64-bit codes is numbered by those, and only a code that is new is looked up.
"""

import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from .._arrays.array_likes import is_a
from .._arrow import decoded
from .._kernels.grouping import HashNumbers, text_hashes
from .._typing import Array, Ints

Key: TypeAlias = int | str | tuple["Key", ...] | None  # Only `fasteve stream` makes a key of None.
MOST_KEYS = 100_000
_LONG_LIST = 1000  # More integers than this are looked up faster as an array.
_MISSING = "a key is missing (None, NaN, masked or null); leave out such rows, or give them a key"


def _is_key_type(kind: type) -> bool:
    is_integer = issubclass(kind, int | np.integer) and not issubclass(kind, bool | np.timedelta64)
    return is_integer or issubclass(kind, str | tuple)


def _plain(key: Any) -> Key:
    """Return a new key as Python's own, or say what is wrong with it."""
    if _is_key_type(type(key)):
        if isinstance(key, tuple):
            return tuple(map(_plain, key))
        return str.__str__(key) if isinstance(key, str) else int(key)
    if key is None or type(key).__name__ == "NAType" or key != key:
        raise ValueError(_MISSING)
    raise TypeError(f"keys must be integers or strings, not {type(key).__name__} such as {key!r}")


def _refuse_lookalikes(keys: list[Any]) -> None:
    """A dictionary would take 1.0 and True for the key 1, if that had come first."""
    kinds = set(map(type, keys)) - {type(None)}
    if odd := [kind for kind in kinds if not _is_key_type(kind)]:
        _plain(next(key for key in keys if type(key) in odd))
    if any(issubclass(kind, tuple) for kind in kinds):
        _refuse_lookalikes([part for key in keys if isinstance(key, tuple) for part in key])


def as_column(keys: Any) -> Any:
    """Return keys as a list, a one-dimensional array, or a column of pandas or Polars."""
    if isinstance(keys, list | tuple | range):
        return keys if isinstance(keys, list) else list(keys)
    keys = decoded(keys)
    if is_a(keys, "polars", "Series") or hasattr(keys, "factorize"):
        return keys
    if is_a(keys, "numpy.ma", "MaskedArray") and np.ma.is_masked(keys):
        raise ValueError(_MISSING)
    if (column := np.asarray(keys)).ndim != 1:
        found = f"an array of shape {column.shape}" if column.ndim else type(keys).__name__
        raise TypeError(f"the keys must be a column, with a key for each value, not {found}")
    return column


class _Codes:
    """The rows of the codes of one kind that have been met."""

    def __init__(self) -> None:
        self._numbers = HashNumbers()
        self._rows = np.empty(0, np.uint32)
        self._numbers_are_rows = True

    def rows_of(self, codes: Array, look_up: Callable[[Ints], Array]) -> Array:
        numbers, firsts = self._numbers.of(codes)
        if len(firsts):
            rows = look_up(firsts)
            self._numbers_are_rows &= np.array_equal(rows, numbers[firsts])
            if (count := int(numbers[firsts[-1]]) + 1) > len(self._rows):
                self._rows = np.pad(self._rows, (0, 2 * count - len(self._rows)))
            self._rows[numbers[firsts]] = rows
        return numbers if self._numbers_are_rows else self._rows[numbers]


class KeyIndex:
    """Keys in the order in which they first came. That is the order of their rows."""

    def __init__(self, keys: Iterable[Key] = (), most: int | None = None) -> None:
        self._rows = {key: row for row, key in enumerate(keys)}
        self._codes: dict[str, _Codes] = {}
        self._has_only_text = set(map(type, self._rows)) <= {str}
        self.most = MOST_KEYS if most is None else min(most, MOST_KEYS)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, key: object) -> bool:
        return key in self._rows

    def keys(self) -> list[Key]:
        return list(self._rows)

    def find(self, keys: Sequence[Any]) -> Ints:
        """Return the rows of keys that have come."""
        try:
            return np.fromiter(map(self._rows.__getitem__, keys), np.int64, len(keys))
        except KeyError as error:
            raise KeyError(f"there is no stream with the key {error.args[0]!r}") from None

    def chosen(self, keys: Any) -> Ints:
        """Return the rows of some keys, or those where a mask is true."""
        chosen = keys.tolist() if isinstance(keys, np.ndarray) else list(keys)
        if hasattr(keys, "to_pylist"):  # Arrow yields scalars of its own.
            chosen = keys.to_pylist()
        booleans = (kinds := set(map(type, chosen))) & {bool, np.bool_}
        if not booleans:
            return self.find(chosen)
        if kinds != booleans or len(chosen) != len(self):
            raise ValueError(f"a mask must have a boolean for each of the {len(self):,} keys")
        return np.flatnonzero(chosen)

    def keep_first(self, count: int) -> None:
        """Forget all later keys."""
        if len(self) > count:
            self._codes, self._rows = {}, dict(islice(self._rows.items(), count))

    def add(self, keys: Sequence[Key]) -> None:
        """Give a row to each of some distinct keys that has none, or else to none of them."""
        new = [key for key in keys if key not in self._rows]
        if surplus := new[max(self.most - len(self), 0) :]:
            raise ValueError(
                f"the key {surplus[0]!r} is past the limit of {self.most:,} keys; "
                "`remove` makes room"
            )
        self._has_only_text &= set(map(type, new)) <= {str}
        self._rows.update(zip(new, range(len(self), len(self) + len(new)), strict=True))

    def _looked_up(self, keys: list[Any]) -> Array:
        return np.fromiter(map(self._rows.__getitem__, keys), np.uint32, len(keys))

    def _of_list(self, keys: list[Any]) -> Array:
        if self._has_only_text:  # Then nothing but text is found, and the types need no check.
            with suppress(KeyError, TypeError, ValueError):
                return self._looked_up(keys)
        _refuse_lookalikes(keys)
        with suppress(KeyError):
            return self._looked_up(keys)
        self.add([_plain(key) for key in dict.fromkeys(keys) if key not in self._rows])
        return self._looked_up(keys)

    def _of_codes(self, kind: str, codes: Array, keys_at: Callable[[Ints], list[Any]]) -> Array:
        known = self._codes.pop(kind, None) or _Codes()  # It is lost if a key is refused.
        rows = known.rows_of(codes, lambda places: self._of_list(keys_at(places)))
        self._codes[kind] = known
        return rows

    def _of_array(self, column: Array) -> Array:
        def keys_at(places: Ints) -> list[Any]:
            return list(column[places].tolist())

        kind = column.dtype.kind
        if kind in "iu":
            return self._of_codes(kind, column.astype(f"{kind}8", copy=False), keys_at)
        if kind == "U":
            return self._of_codes(kind, text_hashes(column), keys_at)
        if kind in "OT" or not len(column):
            return self._of_list(column.tolist())
        if kind == "f" and np.isnan(column).any():
            raise ValueError(_MISSING)
        raise TypeError(f"keys must be integers or strings, not of the dtype {column.dtype}")

    def _of_polars(self, series: Any) -> Array:
        polars = sys.modules["polars"]
        if series.null_count():
            raise ValueError(_MISSING)
        if series.dtype not in (polars.String, polars.Categorical, polars.Enum):
            numpy_holds_it = series.dtype.is_integer() and "128" not in str(series.dtype)
            if numpy_holds_it or series.dtype.is_float():
                return self._of_array(series.to_numpy())
            return self._of_list(series.to_list())
        text = series.cast(polars.String)
        return self._of_codes("Polars", text.hash().to_numpy(), lambda at: text[at].to_list())

    def _of_pandas(self, series: Any) -> Array:
        if isinstance(series.dtype, np.dtype):
            return self._of_array(np.asarray(series))
        codes, distinct = series.factorize()
        if codes.min(initial=0) < 0:
            raise ValueError(_MISSING)
        rows: Array = self._of_array(np.asarray(distinct))[codes]
        return rows

    def rows_of(self, column: Any) -> Array:
        """Return each key's row as uint32. New keys are added, unless any is refused."""
        if isinstance(column, list):
            if (
                len(column) > _LONG_LIST
                and type(column[0]) is int
                and set(map(type, column)) == {int}
            ):
                with suppress(OverflowError):
                    return self._of_array(np.fromiter(column, np.int64, len(column)))
            return self._of_list(column)
        if isinstance(column, np.ndarray):
            return self._of_array(column)
        return self._of_pandas(column) if hasattr(column, "factorize") else self._of_polars(column)

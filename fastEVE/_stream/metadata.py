"""The JSON object that a user may keep in a checkpoint."""

import json
from typing import Any

import numpy as np


def _python_value(value: object) -> Any:
    if isinstance(value, np.bool_ | np.integer | np.floating) and value.dtype.kind != "m":
        return value.item()
    raise TypeError(f"it holds {value!r}, and JSON has no {type(value).__name__}")


def _check_names(value: object) -> None:
    """JSON would turn other names into strings without a word."""
    if isinstance(value, dict):
        if odd := [name for name in value if not isinstance(name, str)]:
            raise TypeError(f"its keys must be strings, not {odd[0]!r}")
        value = list(value.values())
    if isinstance(value, list | tuple):
        for part in value:
            _check_names(part)


def checked_metadata(metadata: object) -> dict[str, Any]:
    """Return a copy, as it would come back from a checkpoint."""
    if not isinstance(metadata, dict):
        raise TypeError(f"metadata must be a dict, not {type(metadata).__name__}")
    try:
        text = json.dumps(metadata, allow_nan=False, default=_python_value)
        _check_names(metadata)
    except TypeError as error:
        raise TypeError(f"metadata must be a JSON object: {error}") from None
    except ValueError as error:
        raise ValueError(f"metadata must be a JSON object: {error}") from None
    return dict(json.loads(text))


def as_setting(metadata: dict[str, Any]) -> dict[str, Any]:
    """Return the entry for a checkpoint's settings. Without one, older releases can open it."""
    return {"metadata": checked_metadata(metadata)} if metadata else {}

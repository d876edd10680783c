"""How kernels are compiled and cached.

No kernel uses fast-math flags that assume finite values, and none uses Numba's own threads.
Processes that race to fill Numba's cache can swap the entries of one function. So a cached kernel
takes one set of argument types, or, like `address_of`, compiles to the same code for all.
"""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config
from numba.extending import register_jitable

from .deferral import helper_options

F = TypeVar("F", bound=Callable[..., Any])

# Unless it is stated, `fastmath` is inherited from whoever calls first, which may be a user.
STRICT: dict[str, Any] = {"fastmath": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPING = STRICT | helper_options()


@cache
def _fingerprint(layer: str) -> int:
    """Identify the source that a layer's kernels may call: Numba sees only a kernel's own file."""
    checked = getattr(config, "BOUNDSCHECK", None)
    digest = (
        zlib.crc32(b"checked" if checked else b"")
        if layer == "_kernels"
        else _fingerprint("_kernels")
    )
    for path in sorted((Path(__file__).parent.parent / layer).rglob("*.py")):
        digest = zlib.crc32(path.read_bytes(), digest)
    return digest


def kernel(function: F, *, nogil: bool = True) -> F:
    """Compile an entry point on first use."""
    function.__qualname__ += f"_{_fingerprint(function.__module__.split('.')[1]):08x}"
    try:
        return cast(F, numba.njit(cache=True, nogil=nogil, **STRICT)(function))
    except RuntimeError:  # Numba found no writable folder for its cache.
        return cast(F, numba.njit(nogil=nogil, **STRICT)(function))


def helper(function: F) -> F:
    """Mark a function that kernels call. It allocates nothing, so it counts no references."""
    return cast(F, register_jitable(_nrt=False, **_HELPING)(function))


def allocating_helper(function: F) -> F:
    """Mark a function that kernels call, and that makes arrays."""
    return cast(F, register_jitable(**_HELPING)(function))


def summing_helper(function: F) -> F:
    """Mark a helper whose sums may be reordered, to vectorise. NaNs keep their meaning."""
    options = _HELPING | {"fastmath": {"reassoc", "contract"}}
    return cast(F, register_jitable(_nrt=False, **options)(function))

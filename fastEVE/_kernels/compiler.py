"""How kernels are compiled and cached.

No kernel uses fast-math flags that assume finite values, and none uses Numba's own threads.
Processes that race to fill Numba's cache can swap the entries of one function. So a cached kernel
takes one set of argument types, or, like `address_of`, compiles to the same code for all.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Unless it is stated, `fastmath` is inherited from whoever calls first, which may be a user.
STRICT: dict[str, Any] = {"fastmath": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _fingerprint() -> str:
    """Identify the compiled source: Numba alone would miss a change in a callee's file."""
    package = Path(__file__).parent.parent
    digest = zlib.crc32(b"checked" if getattr(config, "BOUNDSCHECK", None) else b"")
    for layer in ("_kernels", "_estimators", "_tables"):
        for path in sorted((package / layer).glob("*.py")):
            digest = zlib.crc32(path.read_bytes(), digest)
    return f"{digest:08x}"


_FINGERPRINT = _fingerprint()


def kernel(function: F, *, nogil: bool = True) -> F:
    """Compile an entry point on first use."""
    function.__qualname__ += f"_{_FINGERPRINT}"
    try:
        return cast(F, numba.njit(cache=True, nogil=nogil, **STRICT)(function))
    except RuntimeError:  # Numba found no writable folder for its cache.
        return cast(F, numba.njit(nogil=nogil, **STRICT)(function))


def helper(function: F) -> F:
    """Mark a function that kernels call. It allocates nothing, so it counts no references."""
    return cast(F, register_jitable(_nrt=False, **STRICT)(function))


def allocating_helper(function: F) -> F:
    """Mark a function that kernels call, and that makes arrays."""
    return cast(F, register_jitable(**STRICT)(function))

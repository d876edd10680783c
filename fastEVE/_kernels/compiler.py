"""How kernels are compiled and cached.

No kernel uses fast-math flags that assume finite values, and none uses Numba's own threads.
"""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba
from llvmlite import binding
from numba.core import config
from numba.extending import register_jitable

from .._extras import CannotCompileError
from .cache import KernelCache
from .deferral import helper_options

F = TypeVar("F", bound=Callable[..., Any])

# Unless it is stated, `fastmath` is inherited from whoever calls first, which may be a user.
STRICT: dict[str, Any] = {"fastmath": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPING = STRICT | helper_options()


@cache
def _fingerprint(layer: str) -> int:
    """Identify the source that a layer's kernels may call: its own, and that of `_kernels`."""
    digest = 0 if layer == "_kernels" else _fingerprint("_kernels")
    for path in sorted((Path(__file__).parent.parent / layer).rglob("*.py")):
        digest = zlib.crc32(path.read_bytes(), digest)
    return digest


def _refusal() -> str | None:
    """Say why no kernel can run in this process, if none can."""
    if getattr(config, "DISABLE_JIT", False):
        return (
            "fastEVE cannot run with NUMBA_DISABLE_JIT=1: its kernels are written in vector "
            "instructions that only the compiler understands; unset it for the code that "
            "calls fastEVE"
        )
    asked = (getattr(config, "CPU_FEATURES", None) or "").split(",")
    if asked != [""]:
        host = binding.get_host_cpu_features()
        if lacking := [
            name[1:] for name in asked if name[:1] == "+" and host.get(name[1:]) is False
        ]:
            return (
                f"NUMBA_CPU_FEATURES asks for {', '.join(lacking)}, which this processor lacks; "
                "unset it and NUMBA_CPU_NAME"
            )
    return None


_REFUSAL = _refusal()


def _refuse(*_: Any, **__: Any) -> NoReturn:
    raise CannotCompileError(_REFUSAL)


def public_kernel(function: F, *, nogil: bool = True) -> F:
    """Compile an entry point on first use. Users' own compiled functions may call it."""
    return cast(F, _refuse if _REFUSAL else numba.njit(nogil=nogil, **STRICT)(function))


def kernel(function: F, *, nogil: bool = True) -> F:
    """Compile an entry point on first use, or load it from the cache."""
    compiled: Any = public_kernel(function, nogil=nogil)
    _, layer, *_ = function.__module__.split(".")
    compiled._cache = KernelCache(f"{function.__module__}.{function.__name__}", _fingerprint(layer))
    return cast(F, compiled)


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

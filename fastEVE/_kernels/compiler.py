"""How kernels are compiled: each part once, and only when a call needs it.

Numba optimises a function again inside each of its callers, and the first call waits for all of
that. So the long vector loops, and the parts that only some calls need, are routines: they are
compiled on their own, and kernels call them by address.

Compiled code here allocates nothing, so it counts no references. It uses no fast-math flags, and
none of Numba's own threads.
"""

import re
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba import config, types
from numba.core import event
from numba.extending import intrinsic, register_jitable

from .._extras import CannotCompileError
from .cache import KernelCache
from .emitter import (
    I64,
    Arguments,
    Builder,
    Context,
    Definition,
    Emitter,
    Intrinsic,
    Kind,
    Signature,
    Value,
    host_features,
    is_arm,
)

F = TypeVar("F", bound=Callable[..., Any])

# Unless it is stated, `fastmath` is inherited from whoever calls first, which may be a user.
_OPTIONS: dict[str, Any] = {"fastmath": False, "error_model": "numpy", "no_cfunc_wrapper": True}
# Features and processors. LLVM lists none of another architecture as lacking, but aborts on them.
_OF_X86 = re.compile(r"avx|s?sse|fma|bmi|f16c|x86|core|znver|\w+(well|lake|bridge|rapids)|nehalem")
_OF_ARM = re.compile(r"neon|fp-armv8|sve|v[89]|apple-|cortex-|neoverse-")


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
    features = (getattr(config, "CPU_FEATURES", None) or "").split(",")
    host, is_foreign = host_features(), (_OF_X86 if is_arm() else _OF_ARM).match
    asked = [name[1:] for name in features if name[:1] == "+"]
    if lacking := [name for name in asked if host.get(name) is False or is_foreign(name)]:
        return (
            f"NUMBA_CPU_FEATURES asks for {', '.join(lacking)}, which this processor lacks; "
            "unset it and NUMBA_CPU_NAME"
        )
    if is_foreign(name := getattr(config, "CPU_NAME", None) or ""):
        return f"NUMBA_CPU_NAME names {name}, a processor of another architecture; unset it"
    return None


_REFUSAL = _refusal()


def _refuse(*_: Any, **__: Any) -> NoReturn:
    raise CannotCompileError(_REFUSAL)


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    if _REFUSAL:
        return _refuse
    compiled = numba.njit(_nrt=False, **_OPTIONS, **options)(function)
    layer = function.__module__.split(".")[1]
    KernelCache(f"{function.__module__}.{function.__name__}", _fingerprint(layer)).attach(compiled)
    return compiled


def kernel(function: F, *, nogil: bool = True) -> F:
    """Compile an entry point on first use, or load it from the cache."""
    return cast(F, _cached(function, nogil=nogil))


def public_kernel(function: F) -> F:
    """Compile a function that users' own compiled code may call, and that may allocate."""
    return cast(F, _refuse if _REFUSAL else numba.njit(nogil=True, **_OPTIONS)(function))


def helper(function: F) -> F:
    """Mark a short function that is compiled into its callers."""
    return cast(F, register_jitable(_nrt=False, **_OPTIONS)(function))


def on_compiling(action: Callable[[], None]) -> AbstractContextManager[None]:
    """Return a context in which something is done whenever Numba starts to compile."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            action()

        def on_end(self, _: object) -> None:
            """Nothing is done then."""

    return event.install_listener("numba:compile", Listener())


class Routine:
    """A function that is compiled, or loaded, when its address is first asked for.

    Routines that come from one Python function need a `variant` each. Cache entries and machine
    code go by name, so two of one name would be taken for each other.
    """

    def __init__(
        self, function: Callable[..., Any], signature: Signature, variant: str = ""
    ) -> None:
        function.__name__ = function.__qualname__ = function.__name__ + variant
        self._function, self._signature = function, signature

    @cached_property
    def _result(self) -> Any:
        if _REFUSAL:
            _refuse()
        compiled = _cached(self._function, no_cpython_wrapper=True)
        compiled.compile(self._signature)
        return compiled.overloads[self._signature.args]

    @cached_property
    def address(self) -> int:
        return self._result.library.get_pointer_to_function(self._result.fndesc.llvm_func_name)

    def linked_address(self, context: Context, builder: Builder) -> Value:
        """Emit the address of a copy within the function in hand, which Numba can then cache."""
        context.add_linking_libs([self._result.library])
        function = context.declare_function(builder.module, self._result.fndesc)
        return builder.ptrtoint(function, I64)


def caller(signature: Signature) -> Intrinsic:
    """Make `call(address, *arguments)`, by which compiled code calls routines of one signature."""

    def emit(context: Context, builder: Builder, given: Signature, args: Arguments) -> Value:
        convention, returned = context.call_conv, signature.return_type
        kind = convention.get_function_type(returned, signature.args)
        values = zip(
            Emitter(context, builder).unpack(args[1]), given.args[1], signature.args, strict=True
        )
        status, result = convention.call_function(
            builder,
            builder.inttoptr(args[0], kind.as_pointer()),
            returned,
            signature.args,
            [context.cast(builder, *value) for value in values],
        )
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    @intrinsic
    def call(typing: Context, address: Kind, *arguments: Kind) -> Definition:
        return signature.return_type(types.int64, types.StarArgTuple.from_types(arguments)), emit

    return call

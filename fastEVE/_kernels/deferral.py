"""Leaves a helper's optimisation and machine code to the kernels that call it.

Numba optimises every function and turns it into machine code, and then does so again in each
caller, up every level of calls. Helpers are never called from Python, so all but the last of
these rounds is waste: a third of the first run's wait. This reaches into Numba's compiler, so it
applies only to the versions that `tests/kernels/test_compiler.py` has passed on.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

TESTED_VERSIONS = ((0, 61), (0, 68))


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    """Code that exists only to be linked into other code."""

    def _optimize_final_module(self) -> None:
        """The kernel's library does this."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Once the code is final, Numba would store a pointer in its machine code's memory."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _Deferring(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def helper_options() -> dict[str, Any]:
    """Return the options that make Numba compile a function in this way, if it is known to."""
    oldest, newest = TESTED_VERSIONS
    known = oldest <= tuple(numba.version_info.short) <= newest
    return {"pipeline_class": _Deferring} if known else {}

"""What the environment may lack: an optional dependency, a compiler, or a place for kernels."""

from importlib import import_module
from typing import Any


def require(module: str, extra: str, purpose: str) -> Any:
    """Import a module, or say in one line which extra brings it."""
    try:
        return import_module(module)
    except ImportError:
        raise ImportError(
            f"{purpose} needs the {extra} extra: in a checkout of fastEVE, run pip install "
            f'".[{extra}]"'
        ) from None


class CannotCompileError(RuntimeError):
    """The environment rules out compiled kernels."""


class KernelCacheWarning(RuntimeWarning):
    """Compiled kernels cannot be loaded or kept, which costs time alone."""

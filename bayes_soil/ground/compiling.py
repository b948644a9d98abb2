"""How the solvers are compiled."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

from bayes_soil.files import constants

# Nothing allocates, and counting references would cost more than the arithmetic.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "fastmath": {"contract", "reassoc"},
    "no_cfunc_wrapper": True,
}


@cache
def _edition() -> str:
    """Numba renews kept code when its own file changes, but not with the files and constants that it uses."""
    here = Path(__file__).parent
    kernels = [text for path in sorted(here.glob("*.py")) if b"\n@compiled" in (text := path.read_bytes())]
    frozen = [(here / "packing.py").read_bytes(), repr(constants("ground")).encode()]
    return hashlib.sha256(b"".join(kernels + frozen)).hexdigest()[:8]


class _WithChecksum(CompileResultCacheImpl):
    """Numba would run damaged machine code, and that ends the process."""

    def reduce(self, result: Any) -> tuple[bytes, bytes]:
        content = dumps(super().reduce(result))
        return hashlib.sha256(content).digest(), content

    def rebuild(self, context: Any, kept: tuple[bytes, bytes]) -> Any:
        checksum, content = kept
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError("The kept machine code is damaged.")
        return super().rebuild(context, pickle.loads(content))


class _SelfMendingCache(FunctionCache):
    """Numba's cache, in which a damaged file or a full disk costs a compile and never the result."""

    _impl_class = _WithChecksum

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # A damaged pickle raises many unrelated types.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        # Saving reads the index first, which is still damaged if it could not be written anew.
        with suppress(Exception):
            super().save_overload(signature, result)


def compiled(function: Callable[..., Any]) -> Any:
    """Machine code, kept on disk where there is a place for it."""
    function.__qualname__ += f"_{_edition()}"
    dispatcher = njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # no folder can be written
        dispatcher._cache = _SelfMendingCache(function)
    return dispatcher

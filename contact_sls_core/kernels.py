"""How hot loops are compiled and where they are cached.

Kernels never allocate: callers pass every array in. That lets them run without Numba's reference
counting, which otherwise dominates both the compile time and the run time of small functions, and
without the GIL, so that plain threads use all cores.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},  # NaN and infinity keep their meaning
    "no_cfunc_wrapper": True,
}


def inner(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile, on first use, a function that Python calls, and cache it on disk.

    Numba renews its cache only when the function's own file changes. The cache folder is
    therefore named after the source of every compiled module that the function can reach.
    """
    previous = _CONFIG.CACHE_DIR
    _CONFIG.CACHE_DIR = str(cache_folder(function.__module__))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    finally:
        _CONFIG.CACHE_DIR = previous


def cache_folder(module: str) -> Path:
    """Return the cache folder for the kernels of ``module``.

    It lies under ``NUMBA_CACHE_DIR`` if that is set, and otherwise in the user's cache.
    """
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache) / "contact_sls" / _digest(module)


@cache
def _digest(module: str) -> str:
    namespace = vars(sys.modules[module])
    callees = {value.__module__ for value in namespace.values() if isinstance(value, Dispatcher)}
    source = Path(namespace["__file__"]).read_bytes() + Path(__file__).read_bytes()
    others = "".join(_digest(name) for name in sorted(callees - {module}))
    place = os.fsencode(Path(__file__).parent)  # Numba compiles each installation anew
    return hashlib.sha256(source + place + others.encode()).hexdigest()[:16]

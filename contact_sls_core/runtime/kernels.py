"""How hot loops are compiled.

Kernels never allocate: callers pass every array in. That lets them run without Numba's reference
counting, which otherwise dominates both the compile time and the run time of small functions, and
without the GIL, so that plain threads use all cores.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from numba.core.dispatcher import Dispatcher

from .disk_cache import cache_root, mark_used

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
    return cast(Function, _ignoring_literals(numba.njit(**options)(function)))


def kernel(function: Function) -> Function:
    """Compile, on first use, a function that Python calls, and cache it on disk.

    Numba renews its cache only when the function's own file changes. The cache folder is
    therefore named after the source of every compiled module that the function can reach.
    """
    previous = _CONFIG.CACHE_DIR
    _CONFIG.CACHE_DIR = str(folder := cache_folder(function.__module__))
    mark_used(folder)
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
        return cast(Function, _ignoring_literals(compiled))
    finally:
        _CONFIG.CACHE_DIR = previous


def _ignoring_literals(function: Any) -> Any:
    """Keep Numba from compiling ``function`` again for each constant that a caller passes."""
    template, plain = getattr(function, "get_call_template", None), vars(numba.types)["unliteral"]
    if template is not None:  # There is none with NUMBA_DISABLE_JIT.
        function.get_call_template = lambda args, kws: template(tuple(map(plain, args)), kws)
    return function


def cache_folder(module: str) -> Path:
    """Return the cache folder for the kernels of ``module``."""
    return cache_root() / _digest(module)


def compiler_key() -> str:
    """Return a text that differs wherever Numba would compile the same source anew."""
    config = vars(numba.config)
    cpu = config["CPU_NAME"] or llvm.get_host_cpu_name()
    features = config["CPU_FEATURES"]
    with suppress(RuntimeError):  # LLVM does not know the features of every processor
        features = llvm.get_host_cpu_features().flatten() if features is None else features
    return f"{numba.__version__} {sys.implementation.cache_tag} {cpu} {features} {__file__}"


@cache
def _digest(module: str) -> str:
    namespace = vars(sys.modules[module])
    callees = {value.__module__ for value in namespace.values() if isinstance(value, Dispatcher)}
    source = Path(namespace["__file__"]).read_bytes() + Path(__file__).read_bytes()
    others = "".join(_digest(name) for name in sorted(callees - {module}))
    return hashlib.sha256(source + os.fsencode(compiler_key() + others)).hexdigest()[:16]

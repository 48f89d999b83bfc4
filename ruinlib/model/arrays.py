"""Array types, and the decorator behind every compiled kernel."""

import inspect
import sys
import traceback
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Values: TypeAlias = Any  # a float or an array of floats; arguments broadcast against each other

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_SUBROUTINES: set[Callable[..., Any]] = set()


def kernel(loop: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile with numba at the first call, so that reading a scenario never waits for it.

    The machine code is kept on disk where a folder is writable. If that cache cannot be read or written, the
    kernel is compiled without it. A kernel may call a `subroutine`, but not another kernel.
    """
    compiled: Any = None

    @wraps(loop)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        nonlocal compiled
        dispatcher = compiled = compiled or _dispatcher(loop, cache=True)
        try:
            return dispatcher(*arguments, **keywords)
        except Exception as error:
            if not _raised_by_cache(error):
                raise
        _discard_cache(loop, Path(dispatcher.stats.cache_path))
        compiled = _dispatcher(loop, cache=False)
        return compiled(*arguments, **keywords)

    return call


def subroutine(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let kernels call this function, which is compiled into them. It must not allocate arrays."""
    _SUBROUTINES.add(function)
    return function


@cache
def _link(function: Callable[..., Any]) -> int:
    """Tell numba of the subroutines that a function calls, and return a checksum of their files."""
    from numba.extending import register_jitable

    checksum = 0
    for name in function.__code__.co_names:
        if inspect.isfunction(callee := function.__globals__.get(name)) and callee in _SUBROUTINES:
            checksum = zlib.crc32(
                inspect.getsource(sys.modules[callee.__module__]).encode(), checksum + _link(callee)
            )
    if function in _SUBROUTINES:  # without reference counts, which would cost more than the call's own work
        register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function)
    return checksum


def _dispatcher(loop: Callable[..., Any], cache: bool) -> Any:
    import numba

    # numba names the cache after this, and would not itself notice an edit to a subroutine in another file.
    loop.__qualname__ = f"v{_link(loop):x}.{loop.__name__}"
    if cache:
        with suppress(RuntimeError, OSError):  # no folder is writable
            return numba.njit(nogil=True, error_model="numpy", cache=True)(loop)
    return numba.njit(nogil=True, error_model="numpy")(loop)


def _raised_by_cache(error: Exception) -> bool:
    """If so the loop has not started, and its arrays and random generators are untouched.

    The type says nothing, because unpickling a damaged file can raise any exception.
    """
    modules = (frame.f_globals.get("__name__") for frame, _ in traceback.walk_tb(error.__traceback__))
    return "numba.core.caching" in modules


def _discard_cache(loop: Callable[..., Any], folder: Path) -> None:
    """Lets the next process cache the kernel anew.

    After a failed write it also keeps the index, which is written first, from pointing to older code.
    """
    with suppress(OSError):
        for index in folder.glob(f"{Path(loop.__code__.co_filename).stem}.*{loop.__name__}-*.nbi"):
            index.unlink()

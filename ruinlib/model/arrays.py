"""Array types, and the decorator behind every compiled kernel."""

import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Values: TypeAlias = Any  # a float or an array of floats; arguments broadcast against each other

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def kernel(loop: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile with numba at the first call, so that reading a scenario never waits for it.

    The machine code is kept on disk where a folder is writable. If that cache cannot be read or written, the
    kernel is compiled without it. Kernels cannot call each other, which also keeps the cache sound: numba
    would not notice an edit to a callee.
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


def _dispatcher(loop: Callable[..., Any], cache: bool) -> Any:
    import numba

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

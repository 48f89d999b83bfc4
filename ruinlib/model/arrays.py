"""Array types, and the decorator behind every compiled kernel."""

from collections.abc import Callable
from functools import wraps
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

    The machine code is kept on disk where a folder is writable. Kernels cannot call each other, which
    also keeps that cache sound: numba would not notice an edit to a callee.
    """
    compiled: list[Callable[_Arguments, _Result]] = []

    @wraps(loop)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        if not compiled:
            import numba

            try:
                compiled.append(numba.njit(nogil=True, error_model="numpy", cache=True)(loop))
            except RuntimeError:
                compiled.append(numba.njit(nogil=True, error_model="numpy")(loop))
        return compiled[0](*arguments, **keywords)

    return call

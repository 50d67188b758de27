"""How the inner loops are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile at the first call, and keep the result on disk.

    A kernel may call only kernels of its own file: numba's cache misses edits to any other.
    """
    try:
        compiled = numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        compiled = numba.njit(error_model="numpy")(function)
    return cast(_Function, compiled)

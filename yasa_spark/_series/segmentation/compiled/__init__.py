"""YASA with its default split, compiled by Numba where that is installed.

The NumPy modules beside this package define the method, and a test holds this code to their results.
"""

import logging
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec

import numpy as np

Kernel = Callable[[np.ndarray, np.ndarray, float, float, int, float, int], tuple[np.ndarray, np.ndarray]]


@cache
def kernel() -> Kernel | None:
    """`search.cut`, or None without a working Numba or with NUMBA_DISABLE_JIT=1."""
    if find_spec("numba") is None:
        return None
    try:
        from numba import config

        if vars(config)["DISABLE_JIT"]:
            return None
        from yasa_spark._series.segmentation.compiled.search import cut

        cut(np.zeros(1), np.zeros(1), 0.0, 0.0, 2, 0.01, -1)
    except Exception as error:  # A Numba that does not suit this NumPy fails in many ways, and none need stop a run.
        logging.getLogger(__name__).warning("Numba does not work here, so YASA runs on NumPy, more slowly: %s", error)
        return None
    return cut

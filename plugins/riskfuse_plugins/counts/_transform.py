"""Steps that the log-Laplace transforms of several counts share."""

from collections.abc import Callable
from typing import Any

import numpy as np

import riskfuse as rf


def scaled(factor: Any, z: Any) -> rf.Complexes:
    """A real factor times complex z. NumPy's product makes the imaginary part of an infinite z NaN."""
    result = np.zeros(np.broadcast(factor, z).shape, dtype=np.complex128)
    np.multiply(factor, np.real(z), out=result.real, where=factor != 0)
    np.multiply(factor, np.imag(z), out=result.imag, where=factor != 0)
    return result


def log_from_change(change: Any, s: Any, far_log: Callable[[rf.Complexes], Any]) -> rf.Complexes:
    """log P from change = P − 1, and from `far_log(s)` where P is so small that 1 + change cancels."""
    result = rf.log1p(change)
    if (far := ~(result.real > -1)).any():
        with np.errstate(all="ignore"):
            result[far] = far_log(np.asarray(s, dtype=np.complex128)[far])
    return result

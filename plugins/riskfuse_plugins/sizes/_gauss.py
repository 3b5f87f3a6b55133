"""Φ and its inverse. A few values go without SciPy, whose import would be a quarter of a small model's run."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

_STANDARD = NormalDist()


def ndtr(z: Any) -> Any:
    if (z := np.asarray(z)).size > 5000:
        from scipy import special

        return special.ndtr(z)
    return (
        np.fromiter(map(math.erfc, (z.ravel() * -math.sqrt(0.5)).data), float, z.size).reshape(z.shape) * 0.5
    )


def ndtri(p: Any) -> Any:
    if (p := np.asarray(p)).size > 16 or not all(0 < each < 1 for each in p.ravel().tolist()):
        from scipy import special

        return special.ndtri(p)
    return np.fromiter(map(_STANDARD.inv_cdf, p.ravel().tolist()), float).reshape(p.shape)

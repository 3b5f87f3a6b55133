"""Fitting from Python."""

import math
from typing import Any

import numpy as np

from .._base.errors import ModelError
from .._base.registry import registry
from .._graph.signatures import signature_of
from .._model.expressions import Call
from .._model.fits import fit as described
from .._model.python import call
from .building import applied


def fit(law: Any, /, data: Any = None, **options: Any) -> Any:
    """The language's `fit`, for arrays, series and lists, or for a model's expressions.

    `law` is one of `rf.laws`, not called, or its name. Options that are not those of `fit` are its fixed parameters:
    `rf.fit(rf.laws.pareto, losses, minimum=1, capped=250)`. It may also be written as in the language:
    `"zero_truncated(poisson())"`.
    """
    own = {key: options.pop(key) for key in signature_of(described).defaults if key in options}
    if isinstance(law, str) and "(" in law:
        law = registry().language.parse_expression(law, "<law>")
    if not isinstance(law, Call):
        if not isinstance(name := getattr(law, "registered_as", law), str):
            raise ModelError(
                f"`fit` needs a law that is not yet called, not {law!r:.60}", hint="write rf.laws.lognormal"
            )
        law = call(name, **options)
    elif options:
        raise ModelError(f"`fit` has no parameter `{next(iter(options))}`")
    if isinstance(data, np.ma.MaskedArray):
        # A masked value is missing, whatever lies under the mask.
        data = np.ma.filled(data.astype(float), math.nan)
    given = {key: value for key, value in {"data": data, **own}.items() if value is not None}
    return applied(call("fit", law, **given), given)

"""The multivariate gamma law of Cheriyan, Ramabhadran, Mathai and Moschopoulos."""

import riskfuse as rf

from ..sizes.gamma import gamma
from ._checks import require_common, require_list
from ._common_part import CommonPart


def crmm_gamma(*, shapes: rf.Floats, rates: rf.Floats, common: float) -> rf.Node:
    """Gamma laws with these marginal `shapes` and `rates`: Xᵢ = (Y₀ + Yᵢ) / rateᵢ, for independent gamma
    draws of rate 1. Y₀ has the shape `common`, which may be 0, and Yᵢ the rest of shapeᵢ.
    """
    for name, values in (("shapes", shapes), ("rates", rates)):
        require_list(name, values)
        rf.require(values > 0, f"{name} must be above 0", values)
    rf.require(
        len(rates) == len(shapes), f"rates must list {len(shapes)} numbers, as shapes does", len(rates)
    )
    require_common(common, "shapes", shapes)
    pairs = list(zip(shapes.tolist(), rates.tolist(), strict=True))
    return CommonPart(
        tuple(gamma(shape=shape, rate=rate) for shape, rate in pairs),
        gamma(shape=common, rate=1.0),
        tuple((1 / rates).tolist()),
        tuple(gamma(shape=shape - common, rate=rate) for shape, rate in pairs),
    )

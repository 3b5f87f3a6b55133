"""Who causes a figure: contributions and sensitivities. They are measures like any plugin's, but work on the model."""

from collections.abc import Callable, Mapping
from typing import Any

from .._base.catalog import Catalog
from .._base.hooks import hookimpl


@hookimpl
def riskfuse_measures() -> Mapping[str, Callable[..., Any]]:
    return Catalog(
        __name__, {"contributions": "contributions:contributions", "sensitivity": "sensitivity:sensitivity"}
    )

"""The framework's own methods, one in each file. They register as a plugin's do, and none imports another."""

from collections.abc import Mapping

from .._base.catalog import Catalog
from .._base.hooks import hookimpl
from .._graph.solved import StandIns
from .._planner.methods import Method
from .._planner.strategy import Auto

_NAMES = (
    "row_means",
    "moments",
    "tail_means",
    "summands",
    "variances",
    "listing",
    "shares",
    "conditioning",
    "joint_table",
    "boxes",
    "tower",
)


@hookimpl
def riskfuse_methods() -> Mapping[str, Method]:
    return Catalog(
        __name__,
        {name: f"{name}:METHOD" for name in (*_NAMES, "convolution", "years", "sobol", "simulation")},
    )


@hookimpl
def riskfuse_strategies() -> Mapping[str, Method]:
    return {"auto": Auto()}


@hookimpl
def _riskfuse_stand_ins() -> StandIns:
    return Catalog(__name__, {"": "stand_ins:STAND_INS"})[""]  # type: ignore[no-any-return]

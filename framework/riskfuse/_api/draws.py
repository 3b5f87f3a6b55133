"""Simulated periods of a model, as arrays."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._base.arrays import Floats
from .._base.budget import OverBudget
from .._base.errors import CannotCompute, ModelError, require
from .._base.registry import registry
from .._graph.pieces import NOT_A_NUMBER
from .._model.expressions import Expr
from .._model.session import Session
from .._model.unparse import source_of
from .._planner.settings import MOST_SAMPLES, Settings
from .._sampling.chunks import Chunks
from .._sampling.drawing import AsWritten
from .._sampling.models import ModelSampler
from .arguments import _whole, expect


def joint_draws(
    session_for: Callable[[Settings], Session], n: Any, variables: Sequence[Expr | str], seed: Any
) -> dict[str, Floats]:
    periods = _whole(n, "n")
    require(0 <= periods <= MOST_SAMPLES, f"`n` must be from 0 to {MOST_SAMPLES:,}", periods)
    exprs = dict(map(_named, variables))
    session = session_for(settings := Settings(seed=_whole(seed, "seed")))
    source = AsWritten(session.subject(list(exprs.values()), list(exprs)))
    with session._collecting():
        table = np.empty((len(exprs), periods))
        try:
            # A join pairs periods off within a chunk, so even a few are taken from a whole one.
            chunks = Chunks(partial(_columns, source), settings, is_paired=not source.is_independent)
            for number, columns in enumerate(chunks.covering(periods)):
                start = number * chunks.size
                table[:, start : start + chunks.size] = columns[:, : periods - start]
        except OverBudget:
            raise CannotCompute("these periods have too many events to draw") from None
    for name, draws in (found := dict(zip(exprs, table, strict=True))).items():
        if np.isnan(draws).any():
            raise ModelError(f"`{name}` is not a number for some outcomes", hint=NOT_A_NUMBER)
    return found


def _named(variable: Expr | str) -> tuple[str, Expr]:
    expect(variable, str | Expr, "variable", "a name or an expression")
    if isinstance(variable, str):
        return variable, registry().language.parse_expression(variable, "<sample>")
    return source_of(variable), variable


def _columns(source: AsWritten, sampler: ModelSampler, size: int) -> Floats:
    drawing = source(sampler, size)
    return np.array([drawing.column(axis) for axis in source.subject.outputs])

"""Checks on what Python callers pass, so that a slip is a `ModelError` that names the argument."""

from numbers import Integral, Real
from typing import Any

from .._base.errors import ModelError
from .._planner.settings import Settings


def expect(value: Any, kind: Any, name: str, wanted: str) -> None:
    if not isinstance(value, kind):
        raise ModelError(f"`{name}` must be {wanted}, not {value!r:.60}")


def _number(value: Any, name: str) -> float:
    expect(value, Real, name, "a number")
    return float(value)


def _whole(value: Any, name: str) -> int:
    """1e6 is whole too."""
    if not (isinstance(value, float) and value.is_integer()):
        expect(value, Integral, name, "a whole number")
    return int(value)


def settings_from(
    tolerance: Any,
    strategy: Any,
    optimize: Any,
    memory: Any,
    budget: Any,
    seed: Any = 0,
    samples: Any = None,
    verify: Any = False,
    threads: Any = None,
) -> Settings:
    expect(strategy, str, "strategy", 'a name such as "fft"')
    expect(optimize, bool, "optimize", "True or False")
    expect(verify, bool, "verify", "True or False")
    return Settings.of(
        None if tolerance is None else _number(tolerance, "tolerance"),
        budget=None if budget is None else _number(budget, "budget"),
        verify=verify,
        threads=None if threads is None else _whole(threads, "threads"),
        strategy=strategy,
        optimize=optimize,
        seed=_whole(seed, "seed"),
        samples=None if samples is None else _whole(samples, "samples"),
        memory=_number(memory, "memory"),
    )

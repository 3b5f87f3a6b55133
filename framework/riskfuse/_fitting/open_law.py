"""A law with parameters left out. Which they are, and what values they may take, is found by trying its builder."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import attrs
import numpy as np

from .._base.arrays import Floats, floats
from .._base.errors import ModelError
from .._base.records import record
from .._graph.distribution import Distribution
from .._graph.nodes import Node
from .._graph.signatures import Signature
from .._graph.solved import Solved
from .._graph.symbolic import frozen

Domain = Literal["real", "positive", "chance"]
_USUAL = (0.7, 1.5, 0.3, 4.0, -0.5, 0.05, 20.0, -2.5, 0.95, -1.5)
_MOST_TRIED, _ENOUGH_VALID = 300, 12


@record(eq=False)
class OpenLaw:
    """A `given` argument, or an item of one, may be open itself. `free` are its own parameters that are to be found."""

    name: str
    signature: Signature
    given: Mapping[str, Any]
    free: tuple[str, ...] = ()

    @property
    def _inner(self) -> list["OpenLaw"]:
        items = (
            item for each in self.given.values() for item in (each if isinstance(each, list) else [each])
        )
        return [item for item in items if isinstance(item, OpenLaw)]

    def _given_with(self, inner: Iterable[Any]) -> dict[str, Any]:
        """With these in the places of the open laws."""
        waiting = iter(inner)

        def filled(value: Any) -> Any:
            return (
                next(waiting)
                if isinstance(value, OpenLaw)
                else [*map(filled, value)]
                if isinstance(value, list)
                else value
            )

        return {key: filled(value) for key, value in self.given.items()}

    @cached_property
    def names(self) -> tuple[str, ...]:
        return (*(name for each in self._inner for name in each.names), *self.free)

    @property
    def key(self) -> Any:
        return self.signature.target, frozen(self._given_with(each.key for each in self._inner))

    def fixing(self, name: str, value: float) -> "OpenLaw":
        given = self._given_with(each.fixing(name, value) for each in self._inner)
        return attrs.evolve(self, given=given | ({name: value} if name in self.free else {}))

    def forms(self) -> Iterator["OpenLaw"]:
        """Each set of parameters that may be meant: the smallest first, and then in the order of the signature."""
        signature = self.signature

        def is_number(key: str) -> bool:
            return key not in signature.kinds or signature.takes(key, float)

        left = [key for key in signature.defaults if key not in self.given]
        for key in (key for key in left if key in signature.required and not is_number(key)):
            raise ModelError(f"`fit` cannot estimate `{key}` of `{self.name}`", hint="give it in the call")
        optional = [key for key in left if signature.defaults[key] is None and is_number(key)]
        for count in range(min(len(optional), 4) + 1):
            for chosen in itertools.combinations(optional, count):
                free = tuple(key for key in left if key in chosen or key in signature.required)
                for inner in itertools.product(*(each.forms() for each in self._inner)):
                    yield attrs.evolve(self, given=self._given_with(inner), free=free)

    def build(self, values: Mapping[str, Any], make: Callable[..., Node] = Signature.build) -> Node:
        given = self._given_with(each.build(values, make) for each in self._inner)
        return make(self.signature, given | {key: values[key] for key in self.free})


@record(eq=False)
class Family:
    """An open law in one form. A point has the logarithm of each positive parameter, and the logit of a chance."""

    law: OpenLaw
    domains: tuple[Domain, ...]
    ends: Mapping[int, int]
    """The parameters that are the lower (0) or the upper (1) end of the support."""
    guesses: tuple[float, ...]
    example: Distribution
    whole: int | None
    """A parameter that must be a whole number."""

    @classmethod
    def of(cls, law: OpenLaw, guesses: Sequence[float]) -> "Family":
        """`guesses` are values of about the sizes that the data have."""
        guesses = tuple(dict.fromkeys(x for x in (*_USUAL, *guesses) if math.isfinite(x)))
        faults: list[ModelError] = []
        for form in law.forms():
            if len(set(form.names)) < len(form.names):
                raise ModelError(
                    "two of the parameters to estimate have the same name", hint="give one of them"
                )
            found = (each for each in combinations([guesses] * len(form.names)) if _tried(form, each, faults))
            if valid := list(itertools.islice(found, _ENOUGH_VALID)):
                return cls._explored(form, valid, guesses)
        stated = [fault for fault in faults if " must " in fault.diagnostics[0].message]
        raise (
            (stated or faults)[-1]
            if faults
            else ModelError(f"`{law.name}` is no law of one number that can be fitted")
        )

    @classmethod
    def _explored(cls, law: OpenLaw, valid: list[tuple[float, ...]], guesses: tuple[float, ...]) -> "Family":
        def may_be(at: int, values: Sequence[float]) -> bool:
            return any(_tried(law, (*each[:at], x, *each[at + 1 :]), []) for each in valid for x in values)

        places, examples = (
            range(len(law.names)),
            [found for each in valid if (found := _tried(law, each, []))],
        )
        below, above = (
            [x for x in guesses if x < 0][:3],
            [1.5, 4.0, *(x for x in guesses[len(_USUAL) :] if x > 1)],
        )
        ends = {
            at: side
            for at, side in itertools.product(places, (0, 1))
            if len({each[at] for each in valid}) > 1
            and all(
                example.support()[side] == each[at] for example, each in zip(examples, valid, strict=True)
            )
        }
        domains: Any = (
            "real" if may_be(at, below) else "positive" if may_be(at, above) else "chance" for at in places
        )
        whole = (
            at
            for at in places
            if not may_be(at, [each[at] + step for each in valid[:3] for step in (-1e-3, 1e-3)])
            and all(each[at] % 1 == 0 for each in valid)
        )
        return cls(law, tuple(domains), ends, guesses, examples[0], next(whole, None))

    def values(self, point: Floats) -> Floats:
        return floats([FROM_POINT[domain](t) for domain, t in zip(self.domains, point, strict=True)])

    def point(self, values: Any) -> Floats:
        """Not finite where a value is outside its domain."""
        return floats([_TO_POINT[domain](x) for domain, x in zip(self.domains, floats(values), strict=True)])

    def slopes(self, values: Floats) -> Floats:
        """Of each value, by its coordinate."""
        pairs = zip(self.domains, values, strict=True)
        return floats([{"real": 1.0, "positive": x, "chance": x * (1 - x)}[domain] for domain, x in pairs])

    def at(self, values: Floats) -> Distribution | None:
        return _tried(self.law, values.tolist(), [])


FROM_POINT: dict[Domain, Callable[[Any], Any]] = {
    "real": lambda t: t,
    "positive": np.exp,
    "chance": lambda t: 1 / (1 + np.exp(-t)),
}
_TO_POINT: dict[Domain, Callable[[Any], Any]] = {
    "real": lambda x: x,
    "positive": np.log,
    "chance": lambda x: np.log(x / (1 - x)),
}


def combinations(options: Sequence[Sequence[float]]) -> Iterator[tuple[float, ...]]:
    """Some hundreds of the ways to choose one of each, in an order that is mixed and always the same."""
    sizes = [len(each) for each in options]
    count = math.prod(sizes)
    for number in np.random.default_rng(0).choice(min(count, 2**62), min(count, _MOST_TRIED), replace=False):
        yield tuple(each[at] for each, at in zip(options, np.unravel_index(number, sizes), strict=True))


def _tried(law: OpenLaw, values: Sequence[float], faults: list[ModelError]) -> Distribution | None:
    """The law at these values, unless they are invalid or make it a constant."""
    named = dict(zip(law.names, values, strict=True))
    if not all(_tried(each, [named[name] for name in each.names], faults) for each in law._inner):
        return None
    try:
        built = law.build(named)
    except ModelError as error:
        faults.append(error)
        return None
    is_plain = isinstance(built, Distribution) and not isinstance(built, Solved)
    return built if is_plain and np.less(*built.support()) else None  # type: ignore[attr-defined,return-value]

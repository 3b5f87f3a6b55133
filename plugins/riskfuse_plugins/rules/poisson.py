"""Fusing compound Poisson laws (Rudolph and Schmock, Theorem 1 and Calculation Method 1).

CP(λ, X) stands for Compound(poisson(λ), X).
"""

from collections.abc import Callable

import riskfuse as rf
from riskfuse import toolkit

from ..counts.poisson import Poisson

Stream = tuple[float, rf.Node]


def _stream(law: rf.Node) -> Stream | None:
    """λ and X, if a law is CP(λ, X) as it stands."""
    if isinstance(law, Poisson):
        return law.mean, rf.constant(1)
    return (
        (law.count.mean, law.summand)
        if isinstance(law, rf.Compound) and isinstance(law.count, Poisson)
        else None
    )


def _clustered(law: rf.Node) -> Stream | None:
    """λ and X, if a law can be written as CP(λ, X)."""
    if isinstance(law, rf.Convolution) and law.parts:
        streams = [_clustered(part) for part in law.parts]
        return None if None in streams else _merged([stream for stream in streams if stream])
    count, summand = (law.count, law.summand) if isinstance(law, rf.Compound) else (law, rf.constant(1))
    if (stream := _stream(law)) is None and isinstance(count, rf.Count) and (form := count.poisson_form()):
        return form[0], rf.Compound(form[1], summand)
    return stream


def _merged(streams: list[Stream]) -> Stream:
    rates, claims = zip(*streams, strict=True)
    return sum(rates), toolkit.mixture(claims, rates) if any(rates) else claims[0]


def _fused(node: rf.Convolution, as_stream: Callable[[rf.Node], Stream | None]) -> rf.Node | None:
    parts: list[rf.Node] = []
    # Parts on axes of their own stay apart: that they are independent is worth more than a pass.
    for block in toolkit.blocks(node.parts):
        streams = {part: stream for part in block if (stream := as_stream(part))}
        if len(streams) > 1:
            rate, claim = _merged(list(streams.values()))
            block = [rf.Compound(Poisson(rate), claim), *(part for part in block if part not in streams)]
        parts += block
    return rf.Convolution(parts) if len(parts) < len(node.parts) else None


@rf.rule(on=rf.Convolution)
def merge_poisson(node: rf.Convolution) -> rf.Node | None:
    """CP(λ₁, X₁) + CP(λ₂, X₂) = CP(λ₁ + λ₂, the mixture of X₁ and X₂ in proportion to λ₁ and λ₂)."""
    return _fused(node, _stream)


@rf.rule(on=rf.Compound, stage="normal")
def mix_poisson(node: rf.Compound) -> rf.Node | None:
    """Compound(R, CP(λ, X)) = Compound(N, X), where N is Poisson with the mean λR: negative binomial for a gamma R."""
    factor = node.count
    if not isinstance(factor, rf.Distribution) or not factor.defines("mixed_poisson"):
        return None
    stream = _clustered(node.summand)
    count = factor.mixed_poisson(stream[0]) if stream else None
    return rf.Compound(count, stream[1]) if stream and count else None


@rf.rule(on=rf.Convolution, stage="recursion")
def poisson_form(node: rf.Convolution) -> rf.Node | None:
    """A negative binomial count is a Poisson number of logarithmic clusters, so sums of them need no convolution."""
    return _fused(node, _clustered)


RULES = (mix_poisson, merge_poisson, poisson_form)

"""Components that are each a multiple of one shared draw, plus a draw of their own."""

from collections.abc import Sequence

import attrs

import riskfuse as rf


@attrs.frozen(cache_hash=True)
class CommonPart(rf.JointLaw):
    """Xᵢ = scalesᵢ · shared + ownᵢ, whose law is lawsᵢ."""

    laws: tuple[rf.Node, ...]
    shared: rf.Node
    scales: tuple[float, ...]
    own: tuple[rf.Node, ...]

    def marginals(self) -> Sequence[rf.Node]:
        return self.laws

    def graph(self) -> rf.Node:
        shared = rf.Map(lambda x: [scale * x for scale in self.scales], self.shared)
        return shared + rf.independent(self.own)

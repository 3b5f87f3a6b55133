"""Graphs on one lattice in the transform domain, and the way back."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.arrays import EPSILON, Complexes, Floats, floats
from .._base.cached import cached
from .._base.errors import CannotCompute
from .._base.threads import spread, take_turn
from .._base.workspace import Recent, ieee
from .._graph.batch import Batch
from .._graph.book import Book
from .._graph.distribution import Distribution
from .._graph.nodes import Convolution, Mixture, Node
from .._graph.panels import Panel
from .._graph.sectors import Sectors
from .._graph.trials import Trials
from .frequencies import FAINT, Frequencies, band, powers
from .lattice import Lattice
from .transform import Transform
from .window import cdf_stencil

if TYPE_CHECKING:
    from .books import PanelTransform
    from .sectors import SectorsTransform

RARE = 1e-21
_FEW_CASES = 8
_LONG = 2**14
"""On a shorter transform Python's own work prevails, which threads cannot share."""
_SAFE_DAMPING = 18
"""With this much, what wraps around is at most a share e^−damping of the tail at the window's end."""


def _without_rare_cases(graph: Node) -> tuple[Node, float]:
    """A sum less the cases that only a tilt could show, and their chance."""
    if "common" not in graph._memo:
        found = graph, 0.0
        if isinstance(graph, Convolution):
            parts = [_without_rare_cases(part) for part in graph.parts]
            if left_out := sum(chance for _, chance in parts):
                found = Convolution(part for part, _ in parts), left_out
        elif isinstance(graph, Mixture) and len(graph.parts) > _FEW_CASES:
            weights = floats(graph.weights)
            if (is_rare := np.abs(weights) < RARE).any():
                common = list(itertools.compress(graph.parts, ~is_rare))
                found = (
                    Mixture(common, weights[~is_rare], signed=graph.signed),
                    float(np.abs(weights[is_rare]).sum()),
                )
        graph._memo["common"] = found
    return graph._memo["common"]  # type: ignore[no-any-return]


class Spectrum(Transform):
    """A real FFT of this length, damped by exp(−damping · k / length). Less damping tilts towards the upper tail.

    It keeps the transforms of as many nodes as fit in `memory` bytes.
    """

    mixed = staticmethod(Frequencies.mixed)

    def __init__(self, lattice: Lattice, length: int, damping: float, memory: float) -> None:
        super().__init__(self._leaf, Recent(2 + memory / (8 * length + 1000)), self.mixed)
        self._lattice, self._damping, self._z = lattice, damping, Frequencies(length, damping)
        self._losses: dict[Any, Any] = {}
        self._memory = memory

    @cached
    def _tables(self) -> Recent:
        return Recent(2 + self._memory / (400 * self._z.length))

    def above(self, graph: Node) -> tuple[Floats, Floats, float]:
        """P(S > k) at the lattice's points; its noise; and by how much a tilt is so steep that tails wrap around."""
        kept, left_out = (graph, 0.0) if self._damping < _SAFE_DAMPING else _without_rare_cases(graph)
        above, noise, too_steep = self._inverted(self.log(kept))
        return above, noise + left_out, too_steep

    def _of_points(self, parts: Sequence[Node]) -> Iterator[Any]:
        if self._z.length < _LONG:
            return super()._of_points(parts)
        return spread(self._log, ((part, False) for part in parts))

    def _leaf(self, leaf: Any) -> Complexes:
        if isinstance(leaf, Batch):
            take_turn()
        if isinstance(leaf, Trials):
            from .trials import log_of_trials

            return log_of_trials(leaf, self._lattice, self._z)
        if isinstance(leaf, Sectors):
            return self._of_sectors(leaf).log()
        if isinstance(leaf, Book):
            return self._of_panel(leaf.panel).log(leaf.value)
        return self._z.log_of(self._lattice.tails(leaf, centred=True))

    def _of_sectors(self, sectors: Sectors) -> "SectorsTransform":
        from .sectors import SectorsTransform

        if (found := self._tables.get(sectors)) is None:
            self._tables[sectors] = found = SectorsTransform(sectors, self._lattice, self._z)
        return found  # type: ignore[no-any-return]

    def _of_panel(self, panel: Panel) -> "PanelTransform":
        from .books import PanelTransform
        from .losses import Losses

        if (found := self._tables.get(panel)) is None:
            if panel.portfolio not in self._losses:
                self._losses[panel.portfolio] = Losses(panel.portfolio, self._lattice, self._z)
            self._tables[panel] = found = PanelTransform(panel, self._losses[panel.portfolio])
        return found  # type: ignore[no-any-return]

    def _change(self, node: Node) -> Any:
        if not isinstance(node, Distribution):
            return super()._change(node)
        if (found := self._known.get(key := (node, "change"))) is None:
            self._known[key] = found = self._z.change_of(self._lattice.tails(node))
        return found

    def _at_most_by_row(
        self,
        cases: Sequence[tuple[float, Any, Node]],
        points: Sequence[float],
        weights: Sequence[float],
        wanted: Any,
    ) -> tuple[Floats, float]:
        """For the rows of one table, Σ weight · E[L · f(S)] over cases of a weight, a leaf and the sum S that holds it.

        f(S) is Σ weights[i] · 1{S ≤ points[i]}, and L a row's loss in a book, or its events in sectors. `wanted` may
        mark the rows that are needed. The second result is what wraps around, as a share of E[L] · Σ weights.
        """
        lattice, z = self._lattice, self._z
        stencils = [cdf_stencil(lattice, point) for point in points]
        first = max(start for start, _ in stencils)
        reading = sum(
            w * np.conj(Frequencies(z.length, -self._damping).series(start - first, s))
            for (start, s), w in zip(stencils, weights, strict=True)
        )
        reading, shift = -reading / z.less_one, z.log_power(first)
        found: Any = 0.0
        seeds: dict[Panel, list[tuple[float, Complexes]]] = defaultdict(list)
        with ieee():
            for weight, leaf, graph in cases:
                log = self._log(graph) - shift
                if log[0].real < -FAINT - self._damping:
                    continue
                live = band(log)
                seed = weight * reading[:live] * np.exp(log[:live])
                if isinstance(leaf, Book):
                    seeds[leaf.panel].append((leaf.value, seed))
                else:
                    rows = slice(None) if wanted is None else wanted
                    found = found + self._of_sectors(leaf).at_most(seed, rows)
            for panel, own in seeds.items():
                values = self._of_panel(panel).at_most(own, wanted)
                found = found + (values if wanted is None else values[wanted])
        return floats(found), 1 / math.expm1(self._damping)

    def _inverted(self, log: Any) -> tuple[Floats, Floats, float]:
        """It is the survival function that is inverted, so small tails keep their digits."""
        lattice, z, length = self._lattice, self._z, self._z.length
        # A start just below 0 is read off the array's far end: a shift would drown a very small tail in rounding.
        behind = -lattice.start if -length // 4 <= lattice.start < 0 and self._damping > 0 else 0
        with ieee():
            size = np.abs(log)
            if shift := lattice.start + behind:
                log, size = log - z.log_power(shift), size + abs(shift) * z.modulus
            less_one = np.expm1(log, out=np.empty_like(z.log))
            transform = less_one / z.less_one
            errors = 4.0 * np.abs(less_one) + np.abs(less_one + 1.0) * np.minimum(size, 1e300)
            # A tilt magnifies the rounding in the leaves' far tails as well.
            rounding = 4 if self._damping >= _SAFE_DAMPING else 16
            if math.isnan(noise := EPSILON * rounding * float(errors.dot(z.nearness)) / length):
                if self._damping >= _SAFE_DAMPING:
                    raise CannotCompute("the transform is not a number")
                noise = math.inf
            damped = np.fft.irfft(transform, length)
            growth = powers(lattice.size, -behind, z.rate)
            above = (
                np.concatenate([damped[length - behind :], damped[: lattice.size]])[: lattice.size] * growth
            )
            above[:behind] += 1.0
            if self._damping < _SAFE_DAMPING:
                wrapped = 2 * np.abs(damped[-length // 16 - behind : length - behind]).max()
                unsure, too_steep = (noise + wrapped) * growth, float(np.log1p(wrapped / noise))
            else:
                unsure, too_steep = noise * growth + math.exp(-self._damping) * abs(above.item(-1)), 0.0
            unsure[:behind] += EPSILON
            return above, unsure, too_steep

"""The whole fused graph in the transform domain, inverted once."""

import math
from typing import Any

import numpy as np

import riskfuse as rf
from riskfuse import toolkit
from riskfuse.toolkit import Box, Lattice, Masses, Spectrum

_EPSILON = float(np.finfo(float).eps)
_BYTES_PER_POINT = 120
_SECONDS_PER_POINT = 6e-8


def _layout(lattice: Lattice, careful: bool) -> tuple[int, float]:
    """The transform's length and damping θ, which keeps what wraps around small, and blows up rounding."""
    margin = 1 if lattice.kind == "exact" else 40
    base = max(8, 1 << (lattice.size - margin - 1).bit_length())
    if lattice.kind == "exact" and not lattice.loose:
        return (8 * base, 36.0) if base <= 2**16 else (4 * base, 30.0)
    return (4 * base, 30.0) if careful else (2 * base, 20.0)


def _afford(length: int) -> None:
    toolkit.reserve(_BYTES_PER_POINT * length, f"a transform of {length:,} points")
    toolkit.charge(2e-4 + _SECONDS_PER_POINT * length)


class Engine:
    stage: toolkit.Stage = "fuse"
    kind: toolkit.Kind = "cubic"
    shifts = True
    real_counts = True

    def __init__(self, memory: float) -> None:
        self._memory = memory
        self._kept: dict[tuple[Lattice, int, float], Spectrum] = {}

    def masses(self, graph: rf.Node, lattice: Lattice, careful: bool) -> Masses:
        length, damping = _layout(lattice, careful)
        above, noise, _ = self._above(graph, lattice, length, damping)
        if careful:
            above, noise = self._tilted(graph, lattice, length, damping, above, noise)
        chances = np.concatenate([[1.0], above[:-1]]) - above
        chance_noise = noise + np.concatenate([[_EPSILON], noise[:-1]])
        return Masses(chances, above, 1 - above, chance_noise, noise, noise + _EPSILON)

    def spectrum(self, lattice: Lattice, careful: bool) -> Spectrum:
        return self._spectrum(lattice, *_layout(lattice, careful))

    def _spectrum(self, lattice: Lattice, length: int, damping: float) -> Spectrum:
        if (key := (lattice, length, damping)) not in self._kept:
            while sum(k[1] for k in self._kept) > 2**17:
                del self._kept[next(iter(self._kept))]
            self._kept[key] = Spectrum(lattice, length, damping, self._memory / 16)
        return self._kept[key]

    def _above(
        self, graph: rf.Node, lattice: Lattice, length: int, damping: float
    ) -> tuple[rf.Floats, rf.Floats, float]:
        _afford(length)
        return self._spectrum(lattice, length, damping).above(graph)

    def _tilted(
        self,
        graph: rf.Node,
        lattice: Lattice,
        length: int,
        damping: float,
        above: rf.Floats,
        noise: rf.Floats,
    ) -> tuple[rf.Floats, rf.Floats]:
        """Reach further into a light tail: each pass tilts by the rate of decay at the last point that is sure."""
        too_far = -math.inf
        for _ in range(40):
            unsure = np.flatnonzero(~(noise < 1e-4 * above))
            last = int(unsure[0]) - 1 if unsure.size else len(above) - 1
            quiet = noise[-1] < (1e-9 if lattice.loose else 1e-12) * above[-1]
            if last < 1 or quiet or above[last] < max(lattice.floor, 1e-300):
                break
            back = max(1, min(last // 4, length // 64))
            proposed = 24 - length * math.log(max(above[last - back] / above[last], 1.0)) / back
            # A rare part with a heavier tail may blow up under the full tilt, and bear half of it.
            proposed = max(proposed, (damping + too_far) / 2)
            if proposed > damping - 6:
                break
            before = damping
            for _ in range(2):
                proposed = proposed if abs(proposed) > 0.5 else -1.0
                new, new_noise, too_steep = self._above(graph, lattice, length, proposed)
                with np.errstate(invalid="ignore"):
                    agree = np.abs(new - above) <= 2 * (noise + new_noise) + 1e-9 * above
                    better = agree & (new_noise < noise)
                # Beside an atom a tilt gains nothing at the last sure point, and much just beyond it.
                if not (agree[last] and new_noise[last] < 4 * noise[last] and better[last:].any()):
                    break
                above, noise, damping = (
                    np.where(better, new, above),
                    np.where(better, new_noise, noise),
                    proposed,
                )
                # The tail may fall more slowly further out. What wraps around then says by how much to ease off.
                if not 3 < too_steep < before - proposed - 6:
                    break
                too_far, proposed = proposed, proposed + too_steep
            if damping == before:
                too_far = proposed
        return above, noise

    def joint_masses(self, graph: rf.Node, box: Box, careful: bool) -> tuple[rf.Floats, rf.Floats]:
        from scipy import fft

        cells = math.prod(box.sizes)
        padding, damping = (
            (4, 26.0)
            if cells * 4 ** len(box.sizes) <= (2**23 if careful else 2**18)
            else (2, 19.0 if len(box.sizes) < 3 else 15.0)
        )
        shape = [fft.next_fast_len(padding * size, real=True) for size in box.sizes]
        _afford(math.prod(shape) // 2)
        weights = [
            np.exp(-damping * np.arange(size) / length) for size, length in zip(box.sizes, shape, strict=True)
        ]
        axes = range(len(shape))

        def damped(masses: rf.Floats, power: int) -> rf.Floats:
            for axis in axes:
                masses = masses * (weights[axis][: masses.shape[axis]] ** power).reshape(
                    -1, *[1] * (len(shape) - 1 - axis)
                )
            return masses

        def of_leaf(leaf: rf.Node) -> rf.Complexes:
            toolkit.charge(3e-4 + 5e-8 * math.prod(shape))
            transform: Any = damped(box.masses(leaf), 1)
            transform = fft.rfft(transform, shape[-1]) if transform.shape[-1] > 1 else transform
            for axis in reversed(axes[:-1]):
                transform = fft.fft(transform, shape[axis], axis) if transform.shape[axis] > 1 else transform
            return np.asarray(np.log(np.abs(transform) + 1e-300) + 1j * np.angle(transform))

        log = toolkit.log_transform(graph, of_leaf, None, Spectrum.mixed)
        transform = np.broadcast_to(np.exp(log), (*shape[:-1], shape[-1] // 2 + 1))
        noise = (
            4
            * _EPSILON
            * float(np.abs(transform).mean())
            * (4 + abs(np.nan_to_num(np.ravel(log)[0].real, neginf=0)))
        )
        for axis in axes[:-1]:
            transform = fft.ifft(transform, axis=axis)[(slice(None),) * axis + (slice(box.sizes[axis]),)]
        masses = damped(fft.irfft(transform, shape[-1])[..., : box.sizes[-1]], -1)
        # The noise of neighbouring points is unrelated, so in a sum of them it grows only as a square root.
        wrapped = math.exp(-damping) * len(shape) * max(1 - float(masses.sum()), 0) / cells
        return masses, damped(
            np.full(masses.shape, noise / cells ** (0.5 if box.loose else 0.25)), -1
        ) + wrapped


class Fft(toolkit.GridStrategy):
    """The fast Fourier transform, damped and windowed; amounts off a lattice are spread by the cubic rule."""

    name = "fft"
    takes_batches = True

    def seconds(self, survey: toolkit.Survey) -> float:
        points = survey.lattice[1] if survey.lattice else 0
        # A lattice that is too long gives way to coarser grids.
        points = points if points <= toolkit.EXACT_POINTS else toolkit.EXACT_POINTS / 16
        return super().seconds(survey) + 32 * _SECONDS_PER_POINT * points

    def engine(self, settings: rf.Settings) -> Engine:
        return Engine(settings.memory)


STRATEGY = Fft()

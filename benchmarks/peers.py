"""riskfuse beside prospicio, in one process on one thread. Each figure includes riskfuse's planning."""

import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path
from unittest import mock

import timing  # isort: skip
import numpy as np
from prospicio import aggregate, distributions
from scipy import special

import riskfuse as rf
from riskfuse import laws, toolkit

SMALL_MODEL = Path(__file__).parent.parent / "examples" / "first.risk"

SPLIT = """
lines retained, ceded
group claims {
  intensity = 10
  drawn ~ lognormal(mu=2, sigma=1)
  let claim = min(drawn, 200)
  loss.ceded    = layer(claim, limit=30, attachment=20)
  loss.retained = claim - layer(claim, limit=30, attachment=20)
}
report both = P(retained > 200 and ceded > 60)
"""


def _processor_time(task, repeats):
    return min(timeit.repeat(task, timer=time.process_time, repeat=repeats, number=1))


def _recursion(points):
    rounded = laws.discretize(laws.lognormal(mu=0, sigma=2), span=0.5, method="round")
    return rf.evaluate(rf.Compound(laws.poisson(100), rounded), strategy="panjer").cdf((points - 1) / 2)


def panjer():
    def peer():
        grid, _ = distributions.Grid.rounding(distributions.Lognormal(0, 2), 0.5, 2**16)
        return aggregate.panjer(distributions.Poisson(100), grid, 2**16)

    own, theirs = _processor_time(lambda: _recursion(2**16), 15), _processor_time(peer, 2)
    detail = f"{own * 1e3:.0f} ms against {theirs * 1e3:.0f} ms"
    timing.show("Panjer, 2^16 points: times as fast as prospicio", theirs / own, (">=", 50), detail)


def _masses(points):
    claim = -np.diff(special.ndtr(-np.log((np.arange(points) + 0.5) / 2) / 2), prepend=1)
    return lambda: toolkit.recursion(0.0, 100.0, 0.0, claim, lambda z: 100 * (z - 1), (points,))


def growth():
    tasks = {
        "Panjer, 2^19 points over 2^15": [partial(_recursion, 2**power) for power in (15, 19)],
        "  the recursion alone": [_masses(2**power) for power in (15, 19)],
    }
    for work, (short, long) in tasks.items():
        small, large = _processor_time(short, 15), _processor_time(long, 5)
        timing.show(work, large / small, ("<=", 30), f"{large * 1e3:.0f} ms against {small * 1e3:.0f} ms")
    with mock.patch("riskfuse._numerics.recursion.ALLOWED", 0.0):
        direct = _masses(2**19)()
    gap = np.abs(_masses(2**19)() / direct - 1).max()
    timing.show(
        "  its masses' worst relative gap from direct sums, over 1e-9", gap / 1e-9, ("<=", 1), f"{gap:.0e}"
    )


def fft():
    def own():
        loss = rf.evaluate(rf.Compound(laws.poisson(100), laws.lognormal(mu=0, sigma=2)), tolerance=1e-6)
        return loss.quantile(0.999), loss.tvar(0.999)

    def peer():
        # The least power of two that holds the quantile at this span; TVaR comes from the known mean.
        grid, _ = distributions.Grid.local_moment(distributions.Lognormal(0, 2), 1 / 16, 2**17)
        total, _ = aggregate.fft(distributions.Poisson(100), grid, 2**17)
        quantile = total.quantile(0.999)
        return quantile, quantile + (100 * np.exp(2) - total.lev(quantile)) / 0.001

    seconds, theirs = timing.best_of(own, 200), timing.best_of(peer, 10)
    detail = f"{seconds * 1e3:.1f} ms against {theirs * 1e3:.0f} ms; {own()[1]:.3f} against {peer()[1]:.3f}"
    timing.show(
        "VaR and TVaR to 1e-6: times as fast as prospicio's FFT", theirs / seconds, (">=", 35), detail
    )


def start():
    own, _ = timing.process([*timing.RISKFUSE, "run", SMALL_MODEL], 10)
    numpy, _ = timing.process([sys.executable, "-c", "import numpy"], 10)
    timing.show("a small model's run, over `import numpy`", own / numpy, ("<=", 3.5), f"{own * 1e3:.0f} ms")


def threads():
    sizes = (laws.discretize(laws.lognormal(mu=k / 4, sigma=2), span=0.05, method="round") for k in range(4))
    total = rf.Convolution(
        rf.Compound(laws.negative_binomial(size=2 + k, mean=100), size) for k, size in enumerate(sizes)
    )
    one, two = (
        timing.best_of(lambda count=count: rf.evaluate(total, strategy="panjer", threads=count).cdf(6000))
        for count in (1, 2)
    )
    timing.show(
        "four Panjer passes of 2^17 points: two threads over one", one / two, (">=", 1), f"{two:.2f} s"
    )


def joint():
    grid, _ = distributions.Grid.local_moment(distributions.Lognormal(2, 1), 0.5, 401)
    amounts = np.arange(401)
    ceded = np.clip(amounts - 40, 0, 60)
    masses = np.zeros((341, 61))
    masses[amounts - ceded, ceded] = grid.probs
    severity = aggregate.JointGrid((0.5, 0.5), masses.tolist())
    theirs = timing.best_of(lambda: aggregate.fft_bivariate(distributions.Poisson(10), severity, (1024, 512)))
    own = timing.best_of(lambda: rf.loads(SPLIT).run(tolerance=1e-4))
    timing.show(
        "joint tail to 1e-4, over prospicio's 1024 × 512 FFT", own / theirs, ("<=", 1), f"{own * 1e3:.0f} ms"
    )
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "split.risk").write_text(SPLIT)
        _, memory = timing.process([*timing.RISKFUSE, "run", path, "--tolerance", "1e-4"], 1)
    timing.show("  its memory in GB", memory, ("<=", 0.5))


def bivariate():
    points = np.stack(np.meshgrid(np.arange(1024.0), np.arange(512.0)), axis=-1).reshape(-1, 2)
    dense = rf.discrete_law(points, np.exp(-points[:, 0] / 90 - points[:, 1] / 50))
    corner = rf.Map(lambda a, b: np.equal(a, 1023) & np.equal(b, 511), rf.Compound(laws.poisson(10), dense))
    seconds = timing.best_of(lambda: rf.evaluate(corner, strategy="panjer").pmf(1), 1)
    rate = 2 * (1024**2 / 2) * (512**2 / 2) / seconds
    timing.show(
        "Sundt's recursion, dense 1024 × 512: share of dgemm",
        rate / timing.dgemm_rate(),
        (">=", 0.4),
        f"{seconds:.1f} s",
    )


if __name__ == "__main__":
    timing.main([panjer, growth, fft, start, joint, bivariate, threads])

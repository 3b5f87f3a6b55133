"""The conformance suite passes sound plugins, and catches each fault that is planted in them."""

import math

import attrs
import numpy as np
import pytest
from scipy import special

import riskfuse as rf
from riskfuse import laws, testing


@attrs.frozen
class Gamma(rf.Continuous):
    shape: float = 2.0
    scale: float = 3.0

    time = "shape"

    def sf(self, x):
        return special.gammaincc(self.shape, x / self.scale)

    def moment(self, order):
        return special.poch(self.shape, order) * self.scale**order

    def isf(self, q):
        return self.scale * special.gammainccinv(self.shape, q)

    def sample(self, random, size):
        return random.gamma(self.shape, self.scale, size)

    def log_laplace(self, s):
        return -self.shape * rf.log1p(self.scale * s)

    def mixed_poisson(self, rate):
        return laws.negative_binomial(size=self.shape, mean=rate * self.moment(1))


@attrs.frozen
class Geometric(rf.Count):
    def pmf(self, k):
        return 0.25 * 0.75**k

    def panjer_class(self):
        return rf.PanjerClass(0.75, 0)


@attrs.frozen
class Shared(rf.JointLaw):
    """(A + C, B + C) for three standard exponential draws."""

    def marginals(self):
        return [laws.gamma(shape=2, rate=1)] * 2

    def graph(self):
        unit = laws.exponential(mean=1)
        return rf.Map(lambda x: [x, x], unit) + rf.independent([unit, unit])

    def sample(self, random, size):
        return random.exponential(size=(size, 2)) + random.exponential(size=(size, 1))

    def covariance(self):
        return np.array([[2.0, 1.0], [1.0, 2.0]])


def with_fault(sound, **faults):
    return attrs.frozen(type("Faulty", (sound,), faults))()


def test_the_sound_plugins_pass():
    testing.check_law(Gamma())
    testing.check_law(Geometric())
    testing.check_family(Shared())


LAW_FAULTS = {
    r"moment\(2\) is": (Gamma, "moment", lambda law, k: Gamma.moment(law, k) * (1.0001 if k == 2 else 1)),
    r"moment\(3\) is inf": (Gamma, "moment", lambda law, k: math.inf if k == 3 else Gamma.moment(law, k)),
    r"cumulant\(2\) is 54": (Gamma, "cumulant", Gamma.moment),
    "sf rises": (Gamma, "sf", lambda law, x: Gamma.sf(law, x) + 0.05 * np.exp(-((x - 12) ** 2) * 4)),
    "sf starts at 0.9": (Gamma, "sf", lambda law, x: 0.9 * Gamma.sf(law, x)),
    "gave nan": (Gamma, "sf", lambda law, x: np.where(x > 1e9, np.nan, Gamma.sf(law, x))),
    r"cdf\(": (Gamma, "cdf", lambda law, x: special.gammainc(2.001, x / 3)),
    r"isf\(": (Gamma, "isf", lambda law, q: Gamma.isf(law, 1 - q)),
    r"ppf\(": (Gamma, "ppf", lambda law, p: 1.001 * Gamma.isf(law, 1 - p)),
    "sample's draws": (Gamma, "sample", lambda law, random, size: random.gamma(2, 3.2, size)),
    "generator": (Gamma, "sample", lambda law, _, size: np.random.default_rng().gamma(2, 3, size)),
    r"exp\(log_laplace": (Gamma, "log_laplace", lambda law, s: -2 * rf.log1p(s / 3)),
    "−mean · s": (Gamma, "log_laplace", lambda law, s: -2 * np.log(1 + 3 * s)),
    "time = 'scale'": (Gamma, "time", "scale"),
    r"power\(0.7\)": (Gamma, "power", lambda law, times: Gamma(2 * times, 3.01)),
    "mixed_poisson": (Gamma, "mixed_poisson", lambda law, rate: laws.poisson(6 * rate)),
    "size_bias_step": (Gamma, "size_bias_step", lambda law: Gamma()),
    "to 1.2": (Geometric, "pmf", lambda law, k: 0.3 * 0.75**k),
    r"sf\(0\) is": (Geometric, "sf", lambda law, k: 0.7 ** (k + 1)),
    "panjer_class": (Geometric, "panjer_class", lambda law: rf.PanjerClass(0.75, 0.001)),
    "derivative": (Geometric, "derivative", lambda law: (3.0, Geometric())),
    "thinned": (Geometric, "thinned", lambda law, kept: laws.poisson(3 * kept)),
    "poisson_form": (Geometric, "poisson_form", lambda law: (1.0, laws.logarithmic(0.75))),
}


@pytest.mark.parametrize("message", LAW_FAULTS)
def test_a_wrong_formula_is_caught(message):
    sound, formula, fault = LAW_FAULTS[message]
    with pytest.raises(AssertionError, match=f"Faulty.*{message}"):
        testing.check_law(with_fault(sound, **{formula: fault}))


FAMILY_FAULTS = {
    "axis x2.*`marginals`": {"marginals": lambda law: [Gamma(2, 1), Gamma(2, 1.001)]},
    "`sample`.*`graph`": {"sample": lambda law, random, size: random.gamma(2, size=(size, 2))},
    "covariance of x1 and x2": {"covariance": lambda law: np.array([[2, 0.5], [0.5, 2]])},
    "combination": {"combination": lambda law, weights: Gamma(4, 1)},
    "shape": {"sample": lambda law, random, size: Shared.sample(law, random, size).T},
    "needs `graph` or `sample`": {"graph": lambda law: None, "sample": lambda *_: None},
}


@pytest.mark.parametrize("message", FAMILY_FAULTS)
def test_a_wrong_joint_law_is_caught(message):
    with pytest.raises(AssertionError, match=message):
        testing.check_family(with_fault(Shared, **FAMILY_FAULTS[message]))


def test_a_family_that_does_not_keep_its_marginals_is_caught():
    with pytest.raises(AssertionError, match="axis x2"):
        testing.check_family(Shared().graph(), marginals=[Gamma(2, 1), Gamma(1, 2)])


@attrs.frozen
class Normal(rf.Strategy, rf.Solution):
    """The normal approximation, claiming this relative error."""

    claim: float
    graph: rf.Node | None = None

    def solve(self, graph, settings):
        return Normal(self.claim, graph)

    def answer(self, question, tolerance):
        loss = rf.evaluate(self.graph)
        value = question(laws.normal(mean=loss.mean(), sd=loss.std())).value
        return rf.Figure(value, self.claim * abs(value) if self.claim < math.inf else math.inf)


def test_a_strategy_may_be_rough_only_if_it_says_so():
    testing.check_strategy(Normal(math.inf))
    with pytest.raises(AssertionError, match=r"`Normal`: for poisson\(3\).* but it says"):
        testing.check_strategy(Normal(0.01))


def test_a_strategy_that_answers_nothing_does_not_pass():
    class Refusing(rf.Strategy):
        def solve(self, graph, settings):
            raise rf.CannotCompute("no")

    with pytest.raises(AssertionError, match="refused every graph"):
        testing.check_strategy(Refusing())


@rf.rule(on=rf.Convolution)
def add_shapes(node):
    """True only where the scales are equal."""
    match node.parts:
        case (Gamma() as first, Gamma() as second):
            return Gamma(first.shape + second.shape, first.scale)


@rf.rule(on=rf.Map)
def cap_each_part(node):
    if isinstance(node.operand, rf.Convolution):
        return rf.Convolution(rf.Map(node.function, part) for part in node.operand.parts)


def test_a_rewrite_that_changes_the_law_is_caught():
    testing.check_rule(add_shapes, [Gamma(1, 3) + Gamma(2, 3)])
    with pytest.raises(AssertionError, match="`add shapes`: it changes the law"):
        testing.check_rule(add_shapes, [rf.Compound(laws.poisson(2), Gamma(1, 3) + Gamma(2, 3.001))])
    with pytest.raises(AssertionError, match="`cap each part`: it changes the law"):
        testing.check_rule(cap_each_part, [rf.Map(lambda x: np.minimum(x, 5), Gamma(1, 3) + Gamma(2, 3))])


def test_a_rule_that_never_applies_does_not_pass():
    with pytest.raises(AssertionError, match="applies to none"):
        testing.check_rule(add_shapes, [Gamma()])

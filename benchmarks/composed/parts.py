"""Expressions. Each has its text, and the function that a judge runs for it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .laws import pick
from .outcomes import tidy


class Part(NamedTuple):
    """An expression. `moments` is the order below which its moments are finite, or less."""

    text: str
    of: Callable
    moments: float = np.inf


def name(text, moments=np.inf):
    return Part(text, lambda known: known[text], moments)


def number(value):
    return Part(repr(value), lambda known: value)


def joined(template, function, *parts, moments=None):
    least = min(part.moments for part in parts) if moments is None else moments
    text = template.format(*(part.text for part in parts))

    def of(known):
        values = [part.of(known) for part in parts]
        return tidy(function(*values), 0.0 if "*" in template or "/" in template else np.abs(values[0]))

    return Part(text, of, least)


def threshold(random):
    return number(pick(random, [0, 0.3, 1, 2, 2.5, 5, 10, 10.01]))


def event(random, leaves, depth=0):
    left = expression(random, leaves, depth)
    match random.integers(8):
        case 0:
            right = pick(random, leaves)
        case 1:
            first, second = event(random, leaves), event(random, leaves)
            word, function = pick(random, [("and", np.minimum), ("or", np.maximum)])
            return joined(f"({{}} {word} {{}})", function, first, second, moments=np.inf)
        case _:
            right = threshold(random)
    sign, function = pick(
        random, [(">", np.greater), (">=", np.greater_equal), ("<", np.less), ("<=", np.less_equal)]
    )
    return joined(f"({{}} {sign} {{}})", function, left, right, moments=np.inf)


def expression(random, leaves, depth):
    if depth == 0:
        return pick(random, leaves)
    x, y = expression(random, leaves, depth - 1), expression(random, leaves, random.integers(depth))
    both = 1 / (1 / x.moments + 1 / y.moments + 1e-9)
    match random.integers(14):
        case 0 | 1:
            return joined("({} + {})", np.add, x, y)
        case 2:
            return joined("({} - {})", np.subtract, x, y)
        case 3:
            return joined("min({}, {})", np.minimum, x, pick(random, [y, y, threshold(random)]))
        case 4:
            return joined("max({}, {})", np.maximum, x, pick(random, [y, y, threshold(random)]))
        case 5 | 6:
            limit, attachment = number(pick(random, [1, 4.9, 20])), threshold(random)
            template = "layer({}, limit={}, attachment={})"
            return joined(
                template,
                lambda x, width, start: np.clip(x - start, 0, width),
                x,
                limit,
                attachment,
                moments=np.inf,
            )
        case 7:
            return joined("({} * {})", np.multiply, x, y, moments=both)
        case 8:
            return joined("({} / (2 + max({}, 0)))", lambda x, y: x / (2 + np.maximum(y, 0)), x, y)
        case 9:
            return joined("({} * {})", np.multiply, x, event(random, leaves))
        case 10:
            return joined("abs({} - {})", lambda x, c: np.abs(x - c), x, threshold(random))
        case 11:
            return joined("max({} - {}, 0)", lambda x, c: np.maximum(x - c, 0), x, threshold(random))
        case 12:
            # A ratio that is 0 where it would have no value.
            return joined(
                "(({0} / {1}) * ({1} > 0))", lambda x, y: np.where(y > 0, x / y, 0.0), x, y, moments=1e-9
            )
    return joined("({} * {})", np.multiply, number(pick(random, [-1, 0.35, 3])), x)


DEFINITIONS = (
    "define eased(x, d) = x - 0.5 * min(x, d)\ndefine franchise(x, d) = where(x > d, eased(x, 1), 0)"
)


def worded(random, leaves):
    """An expression with `where`, `in`, or a function of `DEFINITIONS`."""
    x, y = pick(random, leaves), expression(random, leaves, random.integers(2))
    match random.integers(5):
        case 0 | 1:
            return joined(
                "where({}, {}, {})", np.where, event(random, leaves), y, pick(random, [x, threshold(random)])
            )
        case 2:
            word, values = pick(random, ["in", "not in"]), pick(random, [[0, 2], [1, 0.3, 3, 10.01]])
            among = joined(f"({{}} {word} {values})", lambda x: np.isin(x, values, invert=word != "in"), x)
            return joined("where({}, {}, 1)", lambda among, y: np.where(among, y, 1), among, y)
        case 3:
            return joined("eased({}, {})", lambda x, d: x - 0.5 * np.minimum(x, d), y, x)
    return joined(
        "franchise({}, {})", lambda x, d: (x > d) * (x - 0.5 * np.minimum(x, 1)), y, threshold(random)
    )

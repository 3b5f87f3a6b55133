"""Models from a seed. Each rule gives the text of a part, and the function that a judge runs for it."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from . import laws
from .laws import pick
from .outcomes import Law, Table, tidy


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


class Model:
    """`steps` are run in order on a judge; `variables` are what a report may use, and `summands` add up to `total`."""

    def __init__(self, random):
        self.random, self.is_listed = random, random.random() < 0.45
        self.lines, self.steps, self.factors, self.variables, self.summands = [], [], [], [], []
        self.normal, self.has_lines, self.tables = None, random.random() < 0.25, {}
        for add, chance in (
            (self._scenarios, 0.25),
            (self._factor, 0.5),
            (self._normal, 0.25 * (not self.is_listed)),
        ):
            if random.random() < chance:
                add()
        groups = [self._group(f"g{index}") for index in range(pick(random, [0, 1, 1, 1, 2, 2]))]
        if len(groups) == 2 and random.random() < 0.4:
            self._join_groups()
        if random.random() < 0.12:
            self._book()
        if self.has_lines and groups:
            self.lines.append("lines a, b")
            for line in "ab":
                self._define(line, [group[f".{line}"] for group in groups])
                self.variables.append(name(line, min(group[f".{line}"].moments for group in groups)))
        if not groups or random.random() < 0.25:
            self._risks()
        self._define("total", self.summands)
        self.variables += [*self.summands, *[name("total", min(part.moments for part in self.summands))] * 2]

    @property
    def has_rare_parts(self):
        """Whether a simulation may see too few of some large outcomes for its mean to have a true interval."""
        return any(rare in line for line in self.lines for rare in ("0.001", "0.002", "0.0009", "0.9999"))

    def _define(self, word, parts):
        def add(judge):
            values = [part.of(judge.known) for part in parts]
            judge.known[word] = tidy(sum(values), sum(map(np.abs, values)))

        self.steps.append(add)

    def _draw(self, kind, word, law):
        self.lines.append(f"{kind} {word} ~ {law.text}")
        self.steps.append(lambda judge: judge.draw(word, law))
        return name(word, law.moments)

    def size(self):
        return (laws.listed_size if self.is_listed or self.random.random() < 0.3 else laws.dense_size)(
            self.random
        )

    def _scenarios(self):
        chance, stress = pick(self.random, [(0.1, 2), (0.5, 0.5), (0.002, 3)])
        self.lines += ["param busy = 1", f"scenario calm {{ probability = {1 - chance!r} }}"]
        self.lines.append(f"scenario storm {{ probability = {chance}; busy = {stress} }}")
        self.steps.append(lambda judge: judge.draw("busy", Table([1, stress], [1 - chance, chance])))
        self.factors.append(name("busy"))

    def _factor(self):
        self.factors.append(self._draw("factor", "f", laws.factor(self.random, self.is_listed)))
        self.variables += self.factors[-1:] * (self.random.random() < 0.3)

    def _normal(self):
        law = Law("normal(mean=0, sd=1)", stats.norm())
        if self.random.random() < 0.7:
            self.normal = self._draw("factor", "z", law)
            return
        other, copula = laws.factor(self.random, False), laws.copula(self.random)
        self.lines += [f"factor z ~ {law.text}", f"factor w ~ {other.text}", f"join z, w by {copula.bare}"]
        self.steps.append(lambda judge: judge.draw_pair("zw", (law, other), copula))
        self.normal = name("z")
        self.factors.append(name("w", other.moments))
        self.variables += self.factors[-1:]

    def _join_groups(self):
        """Unless they share a factor, or a rare scenario would leave the judge too few periods to pair off."""
        words = [set(re.findall(r"\w+", line)) for line in self.lines if line.startswith("group")]
        factors = [{"f"} & own | ({"z", "w"} if {"z", "w"} & own else set()) for own in words]
        if factors[0] & factors[1] or any("0.002" in line for line in self.lines):
            return
        copula = laws.copula(self.random)
        self.lines.append(f"join g0, g1 by {copula.bare}")

        def join(judge):
            blocks = [[key for key in judge.known if key[:2] == f"g{n}" or key in factors[n]] for n in (0, 1)]
            judge.join(("g0", "g1"), blocks, copula)

        self.steps.append(join)

    def _book(self):
        """A table whose rows have their events together by obligor."""
        random, driver = self.random, self._driver()
        owners = random.integers(3, size=pick(random, [3, 5])).tolist()
        chances, sizes = (
            [pick(random, [0.01, 0.05, 0.2]) for _ in range(3)],
            [pick(random, [1, 2, 4.9, 10]) for _ in owners],
        )
        part = pick(random, [Table([1], [1.0]), Table([0.5, 1], [0.6, 0.4]), self.size()])
        self.tables["book"] = {
            "id": list(range(len(owners))),
            "owner": owners,
            "pd": [chances[o] for o in owners],
            "size": sizes,
        }
        self.lines += [
            f'table book = read("book.csv")  # {self.tables["book"]}',
            f"group loan for row in book {{ probability = min(row.pd * {driver.text}, 1); together = row.owner; "
            f"loss = row.size * {part.text} }}",
        ]
        for owner in sorted(set(owners)):
            own = {f"part{row}": size for row, size in enumerate(sizes) if owners[row] == owner}

            def add(judge, owner=owner, own=own):
                judge.group(
                    f"owner{owner}",
                    lambda known: Law("", stats.binom(1, np.minimum(chances[owner] * driver.of(known), 1))),
                    dict.fromkeys(own, part),
                    {"": lambda event: sum(size * event[key] for key, size in own.items())},
                )

            self.steps.append(add)
        self._define("loan", [name(f"owner{owner}") for owner in sorted(set(owners))])
        self.summands.append(name("loan", part.moments))

    def _driver(self):
        """Something positive that the period's events share."""
        options = [*self.factors, *self.factors, number(1)]
        if self.normal:
            options += [
                joined(
                    "(2 * normal_cdf(-0.2 - 0.3 * {}))",
                    lambda z: 2 * special.ndtr(-0.2 - 0.3 * z),
                    self.normal,
                )
            ] * 2
        return pick(self.random, options)

    def _frequency(self):
        random, driver = self.random, self._driver()
        members = pick(random, [1, 1, 3, 10] if self.is_listed else [1, 3, 10, 100])
        match random.integers(5):
            case 0 | 1:
                rate = pick(random, [1e-3, 0.1, 0.5, 1] if self.is_listed else [1e-3, 0.3, 1, 3, 12])
                return f"intensity = {rate} * {driver.text}", lambda k: Law(
                    "", stats.poisson(rate * driver.of(k))
                )
            case 2 | 3 if self.normal:
                q, rho = pick(random, [0.01, 0.05, 0.3]), pick(random, [0.05, 0.2, 0.6, 0.9999])

                def defaults(known):
                    chance = special.ndtr((special.ndtri(q) - np.sqrt(rho) * known["z"]) / np.sqrt(1 - rho))
                    return Law("", stats.binom(members, chance))

                return f"members = {members}; probability = gaussian_factor({q}, {rho}, z)", defaults
            case 2 | 3:
                q = pick(random, [0.001, 0.05, 0.2] if members > 10 else [0.001, 0.05, 0.2, 0.7])
                text = f"members = {members}; probability = min({q} * {driver.text}, 1)"
                return text, lambda k: Law("", stats.binom(members, np.minimum(q * driver.of(k), 1)))
        law = pick(
            random,
            [
                Table([0, 1, 4], [0.6, 0.3, 0.1]),
                Table([2], [1.0]),
                Law("binomial(n=3, p=0.2)", stats.binom(3, 0.2)),
            ],
        )
        if not self.is_listed and random.random() < 0.4:
            law = Law("negative_binomial(size=2, mean=3)", stats.nbinom(2, 0.4))
        return f"count = {law.text}", lambda k: law

    def _group(self, word):
        random, (text, frequency) = self.random, self._frequency()
        draws = {f"{word}{letter}": self.size() for letter in "uv"[: pick(random, [0, 1, 1, 1, 1, 2])]}
        leaves = [name(key, law.moments) for key, law in draws.items()] or [
            number(pick(random, [1, 4, 10.01, -2.5]))
        ]

        def loss():
            own = expression(random, leaves, pick(random, [0, 0, 1, 1, 2]) if draws else 0)
            if random.random() < 0.3 and (driver := self._driver()).text != "1":
                own = joined("({} * {})", np.multiply, own, driver)
                own = expression(random, [own], pick(random, [0, 0, 1]))
            return own

        losses = {line: loss() for line in ((".a", ".b") if self.has_lines else ("",))}
        used = {key: law for key, law in draws.items() if any(key in part.text for part in losses.values())}
        fields = [text, *(f"{key} ~ {law.text}" for key, law in used.items())]
        fields += [f"loss{line} = {part.text}" for line, part in losses.items()]
        self.lines.append(f"group {word} {{ {'; '.join(fields)} }}")
        self.steps.append(
            lambda judge: judge.group(word, frequency, used, {k: p.of for k, p in losses.items()})
        )
        by_line = {line: name(f"{word}{line}", part.moments) for line, part in losses.items()}
        self._define(word, list(by_line.values()))
        self.summands.append(name(word, min(part.moments for part in losses.values())))
        self.variables += [name(f"{word}.count")] * (random.random() < 0.3)
        return by_line

    def _risks(self):
        pair = self.size(), self.size()
        if self.random.random() < 0.5:
            self.summands += [self._draw("risk", word, law) for word, law in zip("xy", pair, strict=True)]
            return
        copula = laws.copula(self.random)
        if self.random.random() < 0.5:
            self.lines.append(f"risk x, y ~ {copula.call.format(', '.join(law.text for law in pair))}")
        else:
            self.lines += [
                f"risk x ~ {pair[0].text}",
                f"risk y ~ {pair[1].text}",
                f"join x, y by {copula.bare}",
            ]
        self.steps.append(lambda judge: judge.draw_pair("xy", pair, copula))
        self.summands += [name(word, law.moments) for word, law in zip("xy", pair, strict=True)]

    def run_on(self, judge):
        for step in self.steps:
            step(judge)
        return judge

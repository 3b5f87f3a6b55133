"""Models from a seed. Each rule gives the text of a part, and the function that a judge runs for it."""

import re

import numpy as np
from scipy import special, stats

from . import laws
from .covers import Programme
from .laws import pick
from .outcomes import Law, Source, Table, tidy
from .parts import DEFINITIONS, Part, expression, joined, name, number, worded

EXTRAS = {"covers": 0.55, "years": 0.25, "words": 0.3, "laws": 0.35, "prices": 0.2}
"""Features of which two models in five may have some, each with its chance."""


class Model:
    """`steps` are run in order on a judge; `variables` are what a report may use, and `summands` add up to `total`."""

    def __init__(self, random):
        self.random, self.is_listed = random, random.random() < 0.45
        self.lines, self.steps, self.factors, self.variables, self.summands = [], [], [], [], []
        self.normal, self.has_lines, self.tables = None, random.random() < 0.25, {}
        side = random.spawn(1)[0]
        scope = side.random() < 0.4
        self.extras = {extra for extra, chance in EXTRAS.items() if scope and side.random() < chance}
        self.lines += [DEFINITIONS] * ("words" in self.extras)
        self.sources, self.covered, self.programme = [], [], None
        for add, chance in (
            (self._scenarios, 0.25),
            (self._factor, 0.5),
            (self._normal, 0.25 * (not self.is_listed)),
        ):
            if random.random() < chance:
                add()
        if "prices" in self.extras:
            self._prices()
        self.steps.append(self._events)
        groups = [self._group(f"g{index}") for index in range(pick(random, [0, 1, 1, 1, 2, 2]))]
        is_joined = len(groups) == 2 and random.random() < 0.4 and self._join_groups()
        if random.random() < 0.12:
            self._book()
        if "years" in self.extras:
            self._years()
        if "covers" in self.extras and self.sources:
            self._covers(is_joined)
        if self.has_lines and groups:
            self.lines.append("lines a, b")
            for line in "ab":
                self._define(line, [group[f".{line}"] for group in groups])
                self.variables.append(name(line, min(group[f".{line}"].moments for group in groups)))
        if not groups or random.random() < 0.25:
            self._risks()
        self._define("total", self.summands)
        self.variables += [*self.summands, *[name("total", min(part.moments for part in self.summands))] * 2]
        if "words" in self.extras:
            self.variables += [worded(random, self.variables) for _ in range(3)]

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
        if self.is_listed or self.random.random() < 0.3:
            return laws.listed_size(self.random)
        return (laws.expert_size if "laws" in self.extras else laws.dense_size)(self.random)

    def _events(self, judge):
        """The groups under the programme have their events in one sequence."""
        for source in self.sources:
            if source not in self.covered:
                judge.groups([source])
        if self.covered:
            judge.groups(self.covered, self.programme)

    def _scenarios(self):
        chance, stress = pick(self.random, [(0.1, 2), (0.5, 0.5), (0.002, 3)])
        self.lines += ["param busy = 1", f"scenario calm {{ probability = {1 - chance!r} }}"]
        self.lines.append(f"scenario storm {{ probability = {chance}; busy = {stress} }}")
        self.steps.append(lambda judge: judge.draw("busy", Table([1, stress], [1 - chance, chance])))
        self.factors.append(name("busy"))

    def _prices(self):
        """A second set of scenarios, independent of the first."""
        self.lines += [
            "param dear = 1",
            "scenario prices.steady { probability = 0.6 }",
            "scenario prices.rising { probability = 0.3; dear = 1.25 * dear }",
            "scenario prices.falling { probability = 0.1; dear = 0.8 }",
        ]
        self.steps.append(lambda judge: judge.draw("dear", Table([1, 1.25, 0.8], [0.6, 0.3, 0.1])))
        self.factors.append(name("dear"))
        self.variables.append(Part("prices.rising", lambda known: 1.0 * (known["dear"] > 1)))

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
            return False
        copula = laws.copula(self.random)
        self.lines.append(f"join g0, g1 by {copula.bare}")

        def join(judge):
            book = {word for line in self.lines if "group loan" in line for word in re.findall(r"\w+", line)}
            starts = [(f"g{n}", *["owner"] * bool(book & factors[n])) for n in (0, 1)]
            blocks = [[k for k in judge.known if k.startswith(starts[n]) or k in factors[n]] for n in (0, 1)]
            judge.join(("g0", "g1"), blocks, copula)

        self.steps.append(join)
        return True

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
            f'table book = read("book.csv", totals=false)  # {self.tables["book"]}',
            f"group loan for row in book {{ probability = min(row.pd * {driver.text}, 1); together = row.owner; "
            f"loss = row.size * {part.text} }}",
        ]
        for owner in sorted(set(owners)):
            own = {f"part{row}": size for row, size in enumerate(sizes) if owners[row] == owner}

            def frequency(known, chance=chances[owner]):
                return Law("", stats.binom(1, np.minimum(chance * driver.of(known), 1)))

            def loss(event, own=own):
                return sum(size * event[key] for key, size in own.items())

            self.sources.append(
                Source("loan", f"owner{owner}", frequency, dict.fromkeys(own, part), {"": loss})
            )
        self._define("loan", [name(f"owner{owner}") for owner in sorted(set(owners))])
        self.summands.append(name("loan", part.moments))

    def _years(self):
        """A year table, in which some years have no row."""
        random, weights = self.random, pick(self.random, [None, [5, 1, 1, 2, 1]])
        years = random.integers(1, 5, size=pick(random, [3, 7])).tolist()
        sizes, perils = (
            [pick(random, pool) for _ in years] for pool in ([1, 2, 4.9, 10, 30], ["wind", "hail"])
        )
        self.tables["ylt"] = {"id": list(range(len(years))), "year": years, "size": sizes, "peril": perils}
        part = pick(random, [Table([1], [1.0]), Table([1], [1.0]), self.size()])
        driver = pick(random, [number(1), self._driver()])
        times = "".join(f" * {x.text}" for x in (driver, part) if x.text not in ("1", "discrete({1: 1.0})"))
        self.lines += [
            f'table ylt = read("ylt.csv", totals=false)  # {self.tables["ylt"]}',
            f"factor year ~ empirical(range(1, 5){f', weights={weights}' if weights else ''})",
            "group cat for e in ylt { probability = e.year == year; "
            f'loss = where(e.peril in ["hail"], e.size / 2, e.size){times} }}',
        ]
        chances = np.array(weights or [1] * 5)
        self.steps.insert(0, lambda judge: judge.draw("year", Table(range(1, 6), chances / chances.sum())))
        for row, (year, size, peril) in enumerate(zip(years, sizes, perils, strict=True)):

            def frequency(known, year=year):
                return Law("", stats.binom(1, 1.0 * (known["year"] == year)))

            def loss(event, size=size / 2 if peril == "hail" else size):
                return size * driver.of(event) * event["part"]

            self.sources.append(Source("cat", f"row{row}", frequency, {"part": part}, {"": loss}))
        self._define("cat", [name(f"row{row}") for row in range(len(years))])
        self.summands.append(name("cat", part.moments))

    def _covers(self, is_joined):
        """On a group, a line or a sum of groups. Under a join it is one group, whose covers stay with it."""
        random, groups = self.random, self.summands
        chosen = [pick(random, groups)] if is_joined or random.random() < 0.4 else groups
        words, moments = [part.text for part in chosen], min(part.moments for part in chosen)
        text, keys = f"({' + '.join(words)})", words
        if self.has_lines and not is_joined and words == ["g0", "g1"][: len(groups)] and len(groups) < 3:
            text, keys = pick(random, [(text, keys), ("a", [f"{word}.a" for word in words])])
        gross = Part(text, lambda known: tidy(sum(known[key] for key in keys)), moments)
        self.covered = [source for source in self.sources if source.group in words]
        self.programme = Programme(random, words[0], gross)
        self.lines += self.programme.lines
        self.variables += self.programme.variables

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
            if "words" in self.extras and draws and random.random() < 0.6:
                own = worded(random, leaves)
            if random.random() < 0.3 and (driver := self._driver()).text != "1":
                own = joined("({} * {})", np.multiply, own, driver)
                own = expression(random, [own], pick(random, [0, 0, 1]))
            return own

        losses = {line: loss() for line in ((".a", ".b") if self.has_lines else ("",))}
        used = {key: law for key, law in draws.items() if any(key in part.text for part in losses.values())}
        fields = [text, *(f"{key} ~ {law.text}" for key, law in used.items())]
        fields += [f"loss{line} = {part.text}" for line, part in losses.items()]
        self.lines.append(f"group {word} {{ {'; '.join(fields)} }}")
        self.sources.append(Source(word, word, frequency, used, {k: p.of for k, p in losses.items()}))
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

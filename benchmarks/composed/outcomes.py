"""The two judges. Each runs the same small program, which asks for draws and is handed arrays of outcomes.

`Enumeration` lists every outcome with its chance, and serves models with few. `Simulation` draws periods with NumPy.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats


class TooMany(Exception):
    """The outcomes cannot be listed."""


def tidy(values, scale=0.0):
    """Amounts are decimals of a few digits, so what lies beyond those is the judge's own rounding.

    A sum has that of its terms, whose size is `scale`.
    """
    values = np.asarray(values, dtype=float)
    is_near = np.abs(values - values.round(6)) <= 1e-14 * (np.abs(values) + scale)
    return np.where(is_near, values.round(6), values) + 0.0


class Source(NamedTuple):
    """Like events: those of a group, or of some of its rows. `losses` has a function for each line."""

    group: str
    name: str
    frequency: Callable
    draws: dict
    losses: dict


def _event(sources, amounts):
    """An event's loss by group and by a group's line, from that by source and line."""
    event = {}
    for source in sources:
        for line in source.losses:
            for key in {source.group, source.group + line}:
                event[key] = event.get(key, 0) + amounts[source.name + line]
    return event


class Judge:
    """`known` has an array for each name, with an entry for each outcome or period."""

    def __init__(self, size):
        self.known, self.chances = {}, np.full(size, 1 / size)

    def column(self, value):
        return np.broadcast_to(np.asarray(value, dtype=float), self.chances.shape)

    def states(self):
        """A number for each combination of scenarios."""
        return self.column(self.known.get("busy", 1) + 100 * self.known.get("dear", 0))


class Simulation(Judge):
    def __init__(self, size, seed):
        super().__init__(size)
        self.random = np.random.default_rng(seed)

    def draw(self, name, law):
        self.known[name] = law.draw(self.random, len(self.chances))

    def draw_pair(self, names, laws, copula):
        for name, law, level in zip(names, laws, copula.levels(self.random, len(self.chances)), strict=True):
            self.known[name] = law.quantile(np.clip(level, 1e-15, 1 - 1e-15))

    def join(self, names, blocks, copula):
        """Iman and Conover, within each scenario. A block has the keys that stay with its name."""
        states = self.states()
        for periods in (np.flatnonzero(states == state) for state in np.unique(states)):
            for name, keys, level in zip(
                names, blocks, copula.levels(self.random, len(periods)), strict=True
            ):
                chosen = periods[
                    np.argsort(self.known[name][periods], kind="stable")[stats.rankdata(level, "ordinal") - 1]
                ]
                for key in keys:
                    self.known[key] = np.array(self.column(self.known[key]))
                    self.known[key][periods] = self.known[key][chosen]

    def groups(self, sources, programme=None):
        """The programme sees each period's events in a random order."""
        drawn = [self._group(*source[1:]) for source in sources]
        if not programme:
            return
        period = np.concatenate([own for own, _ in drawn])
        amounts = {
            key: np.concatenate([losses.get(key, np.zeros(len(own))) for own, losses in drawn])
            for _, keys in drawn
            for key in keys
        }
        events, left = _event(sources, amounts), np.bincount(period, minlength=len(self.chances))
        order, ends = np.argsort(period + self.random.random(len(period)) / 2), left.cumsum()
        self.known |= {key: np.zeros(len(left)) for key in programme.keys}
        while len(busy := np.flatnonzero(left)):
            event = Rows(events, order[ends[busy] - left[busy]])
            for key, values in programme.see(Rows(self.known, busy), event).items():
                self.known[key][busy] = values
            left[busy] -= 1

    def _group(self, name, frequency, draws, losses):
        counts = frequency(self.known).draw(self.random, len(self.chances)).astype(int)
        if counts.sum() > 3e7:
            raise TooMany
        period = np.repeat(np.arange(len(counts)), counts)
        event = Rows(self.known, period)
        event.update({key: law.draw(self.random, len(period)) for key, law in draws.items()})
        self.known[f"{name}.count"] = counts.astype(float)
        amounts = {name + line: np.broadcast_to(loss(event), period.shape) for line, loss in losses.items()}
        for key, own in amounts.items():
            self.known[key] = tidy(*(np.bincount(period, x, len(counts)) for x in (own, abs(own))))
        return period, amounts


class Rows(dict):
    """Some entries of each array, taken when they are asked for."""

    def __init__(self, known, rows):
        self._known, self._rows = known, rows

    def __missing__(self, name):
        self[name] = self._known[name][self._rows]
        return self[name]


def _cells(copula, p, q):
    corners = copula.cdf(
        *np.meshgrid(*(np.append(0, each.cumsum()).clip(0, 1) for each in (p, q)), indexing="ij")
    )
    cells = np.diff(np.diff(corners, axis=0), axis=1)
    return np.where(cells > 1e-15, cells, 0)


class Enumeration(Judge):
    MOST = 400_000
    NEGLECTED = 1e-22

    def __init__(self):
        super().__init__(1)

    def _branch(self, chances):
        """Split each outcome by a matrix of chances, and give the column that each new outcome came from."""
        joint = self.chances[:, None] * chances
        rows, columns = np.nonzero(joint > self.NEGLECTED)
        self.known, self.chances = {k: v[rows] for k, v in self.known.items()}, joint[rows, columns]
        return columns

    def _afford(self, options):
        if len(self.chances) * options > 8 * self.MOST:
            raise TooMany

    def _merge(self):
        columns = np.array(list(self.known.values()))
        order = np.lexsort(columns[::-1])
        is_new = np.append(True, np.diff(columns[:, order]).any(axis=0))
        self.known = dict(zip(self.known, columns[:, order[is_new]], strict=True))
        self.chances = np.bincount(is_new.cumsum() - 1, self.chances[order])
        if len(self.chances) > self.MOST:
            raise TooMany

    def draw(self, name, law):
        values, chances = law.listed()
        self._afford(len(values))
        chosen = self._branch(chances)
        self.known[name] = values[chosen]

    def draw_pair(self, names, laws, copula):
        (x, p), (y, q) = (law.listed() for law in laws)
        self._afford(len(x) * len(y))
        first, second = np.divmod(self._branch(_cells(copula, p, q).ravel()), len(y))
        self.known[names[0]], self.known[names[1]] = x[first], y[second]

    def join(self, names, blocks, copula):
        """Within each scenario, each pair of values gets the copula's mass in place of the product of their chances."""
        states = self.states()
        for own in (states == state for state in np.unique(states)):
            chances = self.chances[own] / self.chances[own].sum()
            first, second = (np.unique(self.known[name][own], return_inverse=True)[1] for name in names)
            p, q = np.bincount(first, chances), np.bincount(second, chances)
            self._afford(len(p) * len(q) / len(self.chances))
            cells = _cells(copula, p, q)
            self.chances[own] *= cells[first, second] / (p[first] * q[second])
        self._branch(np.ones(1))

    def groups(self, sources, programme=None):
        """The next event is any of those that are left, with equal chances."""
        for source in sources:
            numbers, chances = source.frequency(self.known).listed()
            self._afford(len(numbers))
            counts = numbers[self._branch(chances)]
            self.known |= {f"{source.name}.count": counts, f"{source.name}.left": counts}
            self.known |= {source.name + line: 0 * counts for line in source.losses}
        self.known |= dict.fromkeys(programme.keys if programme else [], 0 * counts)
        kinds = [_kinds(source.draws) for source in sources]
        starts = np.cumsum([0, *(len(chances) for _, chances in kinds)])
        while np.any(left := [self.known[f"{source.name}.left"] for source in sources]):
            # A programme's outcomes have many columns, and so cost more.
            self._afford(starts[-1] * (16 if programme else 1))
            total = sum(left)
            options = [
                np.outer(n / np.maximum(total, 1), own) for n, (_, own) in zip(left, kinds, strict=True)
            ]
            chosen, amounts = self._branch(np.column_stack([*options, total == 0])), {}
            for source, (values, own), start in zip(sources, kinds, starts, strict=False):
                happens = (start <= chosen) & (chosen < start + len(own))
                drawn = {key: column[(chosen - start) * happens] for key, column in values.items()}
                self.known[f"{source.name}.left"] = self.known[f"{source.name}.left"] - happens
                for line, loss in source.losses.items():
                    key = source.name + line
                    amounts[key] = np.where(happens, loss(self.known | drawn), 0)
                    self.known[key] = tidy(self.known[key] + amounts[key], abs(amounts[key]))
            if programme:
                self.known |= programme.see(self.known, _event(sources, amounts))
            self._merge()
        for source in sources:
            del self.known[f"{source.name}.left"]


def _kinds(draws):
    """Every combination of an event's draws: the values by name, and the chances."""
    listed = [law.listed() for law in draws.values()]
    places = np.indices([len(values) for values, _ in listed]).reshape(len(listed), -1 if listed else 1)
    chances = np.prod([own[at] for (_, own), at in zip(listed, places, strict=True)], axis=0) * np.ones(1)
    return {key: own[at] for key, (own, _), at in zip(draws, listed, places, strict=True)}, chances


class Law:
    """A law's text, with SciPy's account of it. Its parameters may be arrays, one entry for each outcome."""

    def __init__(self, text, frozen, moments=np.inf):
        self.text, self._frozen, self.moments = text, frozen, moments

    def draw(self, random, size):
        return self._frozen.rvs(size=size, random_state=random).astype(float)

    def quantile(self, level):
        if isinstance(self._frozen.dist, stats.rv_discrete):
            values, chances = self.listed(400)
            return values[np.minimum(chances.cumsum().searchsorted(level), len(values) - 1)]
        return self._frozen.ppf(level)

    def listed(self, most=40):
        if not isinstance(self._frozen.dist, stats.rv_discrete) or np.max(self._frozen.sf(most)) > 1e-19:
            raise TooMany
        values = np.arange(min(np.max(self._frozen.support()[1]), most) + 1.0)
        return values, np.moveaxis(
            self._frozen.pmf(values.reshape(-1, *[1] * np.ndim(self._frozen.mean()))), 0, -1
        )


class Table(Law):
    def __init__(self, values, chances):
        pairs = ", ".join(f"{value!r}: {chance!r}" for value, chance in zip(values, chances, strict=True))
        super().__init__(f"discrete({{{pairs}}})", None)
        self._values, self._chances = np.array(values, dtype=float), np.array(chances)

    def draw(self, random, size):
        return self.quantile(random.random(size))

    def quantile(self, level):
        return self._values[np.minimum(self._chances.cumsum().searchsorted(level), len(self._values) - 1)]

    def listed(self, most=None):
        return self._values, self._chances

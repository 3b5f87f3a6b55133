"""Reinsurance programmes, which a judge works through event by event."""

import numpy as np

from .laws import pick
from .outcomes import tidy
from .parts import Part, joined, name


class Programme:
    """Covers on a `gross` part. The judge's keys all begin with `prefix`, so that a join keeps them with that group."""

    def __init__(self, random, prefix, gross):
        self.random, self.prefix = random, prefix
        self.lines, self.variables, self.keys, self._rules = [], [], [], []
        net, top = gross, pick(random, [0, 1, 2.5])
        is_tower = random.random() < 0.5
        for index in range(pick(random, [1, 1, 2, 2, 3])):
            word, limit = f"{prefix}xl{index}", pick(random, [1, 2, 4.9, 10])
            if is_tower:
                cover, top = self._cover(word, gross, limit, top), round(top + limit, 6)
            else:
                subject = pick(random, [gross, net, net, joined("0.7 * {}", lambda x: 0.7 * x, net)])
                cover = self._cover(word, subject, limit, pick(random, [0, 1, 2.5, 5]))
            net = joined("({} - {})", np.subtract, net, cover)
        premiums = [part for part in self.variables if "premium" in part.text]
        self.variables += [net, net, *(joined("({} + {})", np.add, net, part) for part in premiums[:1])]
        if random.random() < 0.5:
            self._largest(pick(random, [gross, net, net, cover]), pick(random, [1, 1, 2, 3]))

    def see(self, before, event):
        """The period's state after one more event. An event without a loss changes nothing."""
        after = {}
        for rule in self._rules:
            after |= rule(before, event)
        return after

    def _cover(self, word, subject, limit, attachment):
        random, layers = self.random, f"{word}.layers"
        deductible, share = pick(random, [0, 0, 0, 1, 3.5]), pick(random, [1, 1, 0.8])
        prices = pick(random, [None, None, [], [1], [0, 1], [1, 0.5]])
        most = pick(random, [np.inf, 3, 12]) if prices is None else limit * (1 + len(prices))
        terms = [f"limit={limit}", f"attachment={attachment}", f"deductible={deductible}", f"share={share}"]
        terms += (
            [f"annual_limit={most}"] * (most < np.inf) if prices is None else [f"reinstatements={prices}"]
        )
        self.lines.append(f"risk {word} = xl({subject.text}, {', '.join(terms)})")

        def recover(before, event):
            # Beyond the annual limit all sums are alike, which leaves fewer outcomes to list.
            own = np.clip(subject.of(event) - attachment, 0, limit)
            total = tidy(np.minimum(before[layers] + own, deductible + most), limit + attachment)
            recovered = tidy(share * np.clip(total - deductible, 0, most), total)
            event[word] = tidy(recovered - before[word], total)
            return {layers: total, word: recovered}

        def premium(known):
            used = known[layers] - deductible
            return tidy(sum(3 * p * np.clip(used / limit - k, 0, 1) for k, p in enumerate(prices)), 10)

        self.keys += [word, layers]
        self._rules.append(recover)
        self.variables += [name(word), name(word)]
        if prices:
            self.variables.append(Part(f"reinstatement_premium({word}, premium=3)", premium))
        return name(word)

    def _largest(self, subject, rank):
        keys = [f"{self.prefix}top{place}" for place in range(rank)]

        def place(before, event):
            amounts = np.broadcast_arrays(subject.of(event), *(before[key] for key in keys))
            return dict(zip(keys, np.sort(amounts, axis=0)[:0:-1], strict=True))

        self.keys += keys
        self._rules.append(place)
        text = f"largest({subject.text}, rank={rank})"
        # Several large events in one period are too rare for a simulated mean.
        self.variables += [Part(text, lambda known: known[keys[-1]], subject.moments if rank == 1 else 1)] * 3

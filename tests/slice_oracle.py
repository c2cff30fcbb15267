"""A random log with opposites and ranges, and its slices by brute force. Nothing here comes from the package."""

import itertools
import math
from functools import cache

import numpy as np
import pyarrow as pa

from tests.contrast_oracle import sided


class Requests:
    """Failure and delay go with region != r0, and with a middling load. `gaps` is the share of missing cells."""

    def __init__(self, seed, objects, regions=3, ranges=4, gaps=0.0, strength=0.4, gaps_tell=False):
        random, self.ranges = np.random.default_rng(seed), ranges
        self.regions, self.objects = [f"r{number}" for number in range(regions)], objects
        region, load = random.permutation(np.arange(objects) % regions), random.permutation(objects) + 0.0
        client, cached = random.permutation(np.arange(objects) % 3), random.random(objects) < 0.6
        cause = (region > 0) & (load > objects / 4) & (load < objects * 3 / 4)
        risk = 0.1 + strength * (cause + (client == 1) * cached / 2 + (region == 1) / 4)
        self.labels = {
            "failed": (random.random(objects) < risk) + 0,
            "latency": np.round(random.lognormal(0, 0.5, objects) * 100 * risk),
            "site": random.integers(2, size=objects),
        }
        self.known = {name: random.random(objects) >= gaps for name in ("region", "load", "latency")}
        if gaps_tell:
            # A slow or failed request seldom lacks its region, and often its load.
            is_bad = (self.labels["failed"] > 0) | (self.labels["latency"] > np.quantile(self.labels["latency"], 0.8))
            self.known["region"] |= is_bad
            self.known["load"] |= ~is_bad
        self.cells = {
            "region": np.array(self.regions)[region],
            "load": load,
            "client": np.array(["web", "app", "bot"])[client],
            "cached": cached,
        }

    def load(self, db):
        """The names of the bounds are the only thing that is taken from duckmine."""
        known = {name: self.known.get(name, np.ones(self.objects, bool)) for name in self.cells | self.labels}
        source = pa.table({name: pa.array(v, mask=~known[name]) for name, v in (self.cells | self.labels).items()})
        dataset = db.load(source, labels=list(self.labels), negate=["region"], discretize=f"ranges:{self.ranges}")
        names = dataset.attributes["attribute"].to_pylist()
        cuts, (region, load, client, cached) = (
            {n[5:]: float(n[5:]) for n in names if n[:5] == "load<"},
            self.cells.values(),
        )
        self.has, self.implies = {"cached": cached} | {f"client={c}": client == c for c in set(client)}, {}
        for r in self.regions:
            self.has |= {
                f"region={r}": (region == r) & known["region"],
                f"region!={r}": (region != r) & known["region"],
            }
            self.implies[f"region={r}"] = {f"region!={other}" for other in self.regions if other != r}
        for text, cut in cuts.items():
            self.has |= {f"load<{text}": (load < cut) & known["load"], f"load>={text}": (load >= cut) & known["load"]}
            self.implies[f"load<{text}"] = {f"load<{other}" for other in cuts if cuts[other] > cut}
            self.implies[f"load>={text}"] = {f"load>={other}" for other in cuts if cuts[other] < cut}
        assert set(names) == set(self.has)
        self.z, self.support = cache(self._z), cache(lambda items: int(self.extent(items).sum()))
        return dataset

    def extent(self, items):
        return np.logical_and.reduce([np.ones(self.objects, bool), *(self.has[item] for item in items)])

    def listed(self, items):
        return frozenset(items).difference(*(self.implies.get(item, ()) for item in items))

    def whole(self, items):
        return frozenset(items).union(*(self.implies.get(item, ()) for item in items))

    def closure(self, items):
        extent = self.extent(items)
        return self.listed([item for item, flags in self.has.items() if flags[extent].all()])

    def slices(self, longest, kind="all"):
        sets = (frozenset(items) for size in range(longest + 1) for items in itertools.combinations(self.has, size))
        found = [items for items in sets if self.listed(items) == items and self.support(items)]
        return [items for items in found if kind == "all" or self.closure(items) == items]

    def tested(self, items, label):
        columns = [name for name in self.known if name == label or any(item.startswith(name) for item in items)]
        return np.logical_and.reduce([np.ones(self.objects, bool), *(self.known[name] for name in columns)])

    def _z(self, items, label, strata=None):
        extent, tested, u, v = self.extent(items), self.tested(items, label), 0, 0
        for members in [tested] if strata is None else [tested & (self.labels[strata] == s) for s in (0, 1)]:
            scores, inside, n = self.labels[label][members], extent[members], int(members.sum())
            u += (scores[inside] - scores.mean()).sum()
            v += int(inside.sum()) * int((~inside).sum()) / n * scores.var(ddof=1)
        return u / math.sqrt(v) if v else 0.0

    def surprise(self, items, outcome=None, target=None, strata=None, direction="more"):
        """−ln p."""
        if outcome or strata:
            z = self.z(items, outcome or target, strata)
            return -math.log(sided(math.erfc(z / math.sqrt(2)) / 2, math.erfc(-z / math.sqrt(2)) / 2, direction))
        tested = self.tested(items, target)
        scores, inside = self.labels[target][tested], self.extent(items)[tested]
        hits, support, targets = int(scores[inside].sum()), int(inside.sum()), int(scores.sum())
        counts = np.arange(max(0, support + targets - len(scores)), min(support, targets) + 1)
        logs = np.r_[0, np.cumsum(np.log(np.arange(1, len(scores) + 1)))]
        ways = -logs[counts] - logs[targets - counts] - logs[support - counts]
        ways -= logs[len(scores) - targets - support + counts]
        chances = np.exp(ways - ways.max())
        more, less = (chances[side].sum() / chances.sum() for side in (counts >= hits, counts <= hits))
        return -math.log(sided(more, less, direction))

    def is_redundant(self, items, **design):
        whole, own = self.whole(items), self.surprise(items, **design)
        subsets = (self.listed(part) for size in range(len(whole)) for part in itertools.combinations(whole, size))
        wider = (subset for subset in subsets if self.support(subset) > self.support(items))
        return any(self.surprise(subset, **design) >= own - 1e-9 for subset in dict.fromkeys(wider))

"""By definition: the values, ancestors, ranges and opposites that rows give."""

from collections import Counter
from decimal import Decimal
from itertools import product


def ancestors(item, parents):
    return [parents[item], *ancestors(parents[item], parents)] if item in parents else []


def values(lines, parents):
    """`lines` are (object, item, value as text). Gives the value of each (attribute, object)."""
    sums = Counter()
    for key, item, value in lines:
        for name in (item, *ancestors(item, parents)):
            sums[name, str(key)] += Decimal(value)
    return dict(sums)


def cut_points(column, bins):
    """A value that fills a whole bin keeps it to itself."""
    ordered = sorted(cell for cell in column if cell is not None)
    edges = ordered[:1]
    for step in range(1, bins if ordered else 0):
        later = [cell for cell in ordered if cell > edges[-1]]
        edges.append(max(ordered[step * len(ordered) // bins], (later or ordered[-1:])[0]))
    return sorted(set(edges))[1:]


def tests_of(table, numeric, bins):
    """Each attribute's column, sign and operand."""
    tests = {}
    for name, column in table.items():
        if name in numeric:
            cuts = product(("<", ">="), cut_points(column, bins))
            tests |= {f"{name}{sign}{cut:g}": (name, sign, cut) for sign, cut in cuts}
        else:
            words = product(("=", "!="), set(column) - {None})
            tests |= {f"{name}{sign}{word}": (name, sign, word) for sign, word in words}
    return tests


def passes(cell, sign, operand):
    if cell is None:
        return False
    return (cell == operand) == (sign == "=") if sign in ("=", "!=") else (cell < operand) == (sign == "<")


def items(table, tests):
    """The attributes of each row."""
    count = len(next(iter(table.values())))
    return [
        {name for name, (column, sign, operand) in tests.items() if passes(table[column][row], sign, operand)}
        for row in range(count)
    ]


def implications(tests):
    def entails(one, other):
        if (one[1], other[1]) == ("=", "!="):
            return one[2] != other[2]
        return one[1] == other[1] and {"<": one[2] < other[2], ">=": one[2] > other[2]}.get(one[1], False)

    return {(a, b) for a, b in product(tests, tests) if tests[a][0] == tests[b][0] and entails(tests[a], tests[b])}

"""Checks the SQL names of a stored file against brute force. It needs only duckdb, so any version can run it.

python bare.py FILE CASES.json
"""

import hashlib
import json
import sys
from pathlib import Path

import duckdb


def key_of(names):
    encoded = sorted(name.encode() for name in names)
    return hashlib.md5(b"".join(b"%d:%s" % (len(name), name) for name in encoded)).hexdigest()


class Case:
    """The dataset `d` with its rows and attributes, and its result `r` with the itemsets that it must hold."""

    def __init__(self, connection, dataset, result, rows, attributes, itemsets):
        self.connection, self.d, self.r = connection, dataset, result
        self.rows = {name: set(items) for name, items in rows.items()}
        self.attributes, self.itemsets = attributes, itemsets

    def ask(self, query, *values):
        return self.connection.execute(query, values).fetchall()

    def extent(self, items):
        return [name for name, row in self.rows.items() if row >= set(items)]

    def intent(self, objects):
        return [a for a in self.attributes if all(a in self.rows[name] for name in objects)]

    def row(self, items):
        extent = self.extent(items)
        frequency = len(extent) / len(self.rows) if self.rows else None
        return [a for a in self.attributes if a in items], len(items), len(extent), frequency, extent

    def concept(self, items):
        return self.row(self.intent(self.extent(items)))

    def check_views(self, prefix=""):
        d, r = prefix + self.d, prefix + self.r
        pairs = sorted((a, name) for name, row in self.rows.items() for a in row)
        assert sorted(self.ask(f"SELECT attribute, object FROM {d}_incidence")) == pairs
        assert self.ask(f"SELECT attribute FROM {d}_attributes") == [(a,) for a in self.attributes]
        assert self.ask(f"SELECT object FROM {d}_objects") == [(name,) for name in self.rows]
        self.found = found = {row[0]: row[1:] for row in self.ask(f"FROM {r}")}
        assert sorted(found) == list(range(1, len(self.itemsets) + 1))
        assert sorted(found.values()) == sorted(map(self.row, self.itemsets))
        assert sorted(self.ask(f"FROM {r}_items")) == sorted((n, a) for n, row in found.items() for a in row[0])
        assert sorted(self.ask(f"FROM {r}_objects")) == sorted((n, o) for n, row in found.items() for o in row[4])
        assert dict(self.ask(f"FROM {r}_keys")) == {n: key_of(row[0]) for n, row in found.items()}
        best = sorted(found, key=lambda n: (-found[n][2], n))[:3]
        assert self.ask(f"FROM {r} ORDER BY support DESC, pattern_id LIMIT 3") == [(n, *found[n]) for n in best]

    def check_operators(self):
        d, r = self.d, self.r
        for items in ([], self.attributes[:1] * 2, self.attributes[-2:], ["no such item"]):
            extent = self.extent(items)
            answer = self.ask(f"SELECT {d}_extent($1), {d}_support($1), {d}_closure($1)", items)
            assert answer == [(extent, len(extent), self.intent(extent))], items
        assert self.ask(f"SELECT {d}_intent([])") == [(self.attributes,)]
        # The arguments are columns here, under names that the macros use too.
        source = f"(SELECT pattern_id, items AS id, objects AS object FROM {r} WHERE pattern_id <= 8)"
        calls = f"{d}_extent(id), {d}_support(id), {d}_closure(id), {d}_intent(object)"
        for number, *answer in self.ask(f"SELECT pattern_id, {calls} FROM {source}"):
            extent = self.found[number][4]
            assert answer == [extent, len(extent), self.intent(extent), self.intent(extent)]

    def check_exploring(self):
        d, r, found = self.d, self.r, self.found

        def matching(test):
            return sorted((n, *row) for n, row in found.items() if test(row))

        for a in (*self.attributes[-1:], "no such item"):
            assert sorted(self.ask(f"FROM {r}_with_item(?)", a)) == matching(lambda row, a=a: a in row[0])
            assert self.ask(f"FROM {d}_attribute_concept(?)", a) == [self.concept([a])] * (a in self.attributes)
        assert self.ask(f"FROM {r}_with_object('no such object')") == []
        for o in list(self.rows)[-1:]:
            assert sorted(self.ask(f"FROM {r}_with_object(?)", o)) == matching(lambda row, o=o: o in row[4])
            assert self.ask(f"FROM {d}_object_concept(?)", o) == [self.concept(self.rows[o])]
        if not found:
            return
        first, second = (len(found) + 1) // 2, len(found)
        one, other = set(found[first][0]), set(found[second][0])
        assert sorted(self.ask(f"FROM {r}_above({first})")) == matching(lambda row: set(row[0]) < one)
        assert sorted(self.ask(f"FROM {r}_below({first})")) == matching(lambda row: set(row[0]) > one)
        assert self.ask(f"FROM {r}_meet({first}, {second})") == [self.concept(one | other)]
        assert self.ask(f"FROM {r}_join({first}, {second})") == [self.concept(one & other)]
        lateral = f"SELECT a.pattern_id FROM (SELECT {first} AS pattern_id) AS p, {r}_above(p.pattern_id) AS a"
        assert sorted(self.ask(lateral)) == [row[:1] for row in matching(lambda row: set(row[0]) < one)]


def check_file(path, cases):
    config = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    with duckdb.connect(path, read_only=True, config=config) as connection:
        for described in cases:
            case = Case(connection, **described)
            case.check_views()
            case.check_operators()
            case.check_exploring()
    with duckdb.connect(config=config) as connection:
        connection.execute(f"ATTACH '{path}' AS elsewhere (READ_ONLY)")
        for described in cases:
            case = Case(connection, **described)
            case.check_views("elsewhere.")
        connection.execute("USE elsewhere")
        assert case.ask(f"SELECT {case.d}_support([])") == [(len(case.rows),)]


if __name__ == "__main__":
    check_file(sys.argv[1], json.loads(Path(sys.argv[2]).read_text()))
    print(duckdb.__version__)

"""What the segments saw, as one summary."""

from __future__ import annotations

from duckmine.context.segmentation import Segmentation
from duckmine.errors import some_names
from duckmine.limits import Trace

_MOST_NOTES = 8


class SegmentSummary:
    """What holds for all segments is said once. The fact `segments` has the rest, with an entry for each."""

    def __init__(self, segmentation: Segmentation, trace: Trace) -> None:
        self._names, self._sizes, self._trace = segmentation.names.to_pylist(), segmentation.sizes, trace
        self._seen: dict[int, tuple[int, Trace]] = {}

    def name(self, number: int) -> str:
        return str(self._names[number])

    def add(self, number: int, min_count: int, trace: Trace) -> None:
        self._seen[number] = min_count, trace

    def write(self) -> None:
        whole, entries, said = self._trace, [], dict[str, list[str]]()
        for number, (min_count, trace) in sorted(self._seen.items()):
            whole.visited += trace.visited
            whole.cut += trace.cut
            whole.ways |= trace.ways
            for note in dict.fromkeys(trace.notes):
                said.setdefault(note, []).append(self.name(number))
            shape = {"segment": self.name(number), "objects": int(self._sizes[number]), "min_count": min_count}
            entries.append(shape | {"rows": trace.rows, **trace.facts, "notes": list(dict.fromkeys(trace.notes))})
        for fact in dict.fromkeys(fact for _, trace in self._seen.values() for fact in trace.facts):
            values = [entry[fact] for entry in entries if entry.get(fact) is not None]
            whole.facts[fact] = values[0] if values and values.count(values[0]) == len(values) else None
        if len(self._names) > 1:
            # It says nothing of the segments that were never reached.
            whole.facts.pop("score_bound", None)
        whole.facts["segments"] = entries
        whole.notes += [note for note, names in said.items() if len(names) == len(self._names)]
        local = [(note, names) for note, names in said.items() if len(names) < len(self._names)]
        local.sort(key=lambda pair: -len(pair[1]))
        whole.notes += [f"In segment{'s' * (len(n) > 1)} {some_names(n, 3)}: {note}" for note, n in local[:_MOST_NOTES]]
        if more := len(local[_MOST_NOTES:]):
            whole.notes.append(f"There are {more:,} more notes on single segments, which --summary json shows.")

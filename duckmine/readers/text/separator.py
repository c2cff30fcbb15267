"""Work out what separates the cells of a text file."""

from __future__ import annotations

import re
from collections import Counter

from duckmine.errors import InputError
from duckmine.readers.text.files import File

# In order of preference: where two fit equally, the later is the likelier to be part of a value.
NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar"}
_SAMPLE_LINES = 200
_SAMPLE_BYTES = 1 << 20
_QUOTED = re.compile(rb'(?<![^\t;,|\n ])"[^"]*(?:""[^"]*)*"')
# As R's write.table has it.
_QUOTED_THEN_SPACE = re.compile(rb'^"[^"\n]*" "', re.MULTILINE)
_DECIMAL_COMMA = re.compile(rb"(?<=\d),(?=\d)")


def guess_separator(file: File, start: int) -> str:
    sample = _first_lines(file.data, start)
    sample = _QUOTED.sub(b"q", sample) if b'"' in sample else sample
    lines = [line for line in sample.split(b"\n") if line.strip()]
    lines = ([line for line in lines if not line.startswith(b"#")] or lines)[:_SAMPLE_LINES]
    fits = {separator: _fit(lines, separator) for separator in NAMES}
    best = max(fits, key=lambda separator: fits[separator])
    if not fits[best]:
        if _QUOTED_THEN_SPACE.search(file.data, start, start + _SAMPLE_BYTES):
            return " "
        # In a CSV file, a space is part of a name.
        return {".csv": ",", ".tsv": "\t"}.get(file.suffix, " " if any(b" " in one for one in lines) else ",")
    if best in "\t;" and fits[best] == fits[","] and all(b"," in _DECIMAL_COMMA.sub(b"", one) for one in lines):
        if file.suffix == ".tsv" or best == "\t":
            return best
        raise InputError(
            f"{file.origin} splits as evenly at commas as at semicolons. "
            "For the one, give --separator ','. For the other, give --separator ';'."
        )
    return best


def _first_lines(data: bytes, start: int) -> bytes:
    """Whole lines: enough to judge by, even if they are very long."""
    end = start
    for _ in range(2 * _SAMPLE_LINES):
        end = data.find(b"\n", end) + 1 or len(data)
        if end > start + _SAMPLE_BYTES:
            break
    return data[start:end]


def _fit(lines: list[bytes], separator: str) -> int:
    """The lines that hold the separator, plus those that hold it the most usual number of times."""
    counts = Counter(line.count(separator.encode()) for line in lines)
    del counts[0]
    return counts.total() + max(counts.values(), default=0)

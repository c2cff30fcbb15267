"""GenePattern's CLS: the class of each sample, matched by position."""

from __future__ import annotations

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import texts
from duckmine.readers.job import Job, counted
from duckmine.readers.relation import Columns
from duckmine.readers.tables.user_columns import typed
from duckmine.readers.text.cells import Spelling, is_count
from duckmine.readers.text.files import File


def read_cls(file: File, object_count: int, job: Job) -> Columns:
    """The column `class`, or one column for each profile of a `#numeric` file."""
    lines = [line.strip() for line in file.lines() if line.strip()]
    if lines and lines[0].lower() == "#numeric":
        profiles = [part.partition("\n") for part in "\n".join(lines).split("#")[2:]]
        columns = [(name.strip(), values.split()) for name, _, values in profiles]
    else:
        columns = [("class", _classes(lines, file.origin))]
    for _, values in columns:
        if len(values) != object_count:
            raise InputError(
                f"{file.origin} has {counted(len(values), 'label')} for {counted(object_count, 'object')}. "
                "Labels are matched by position, so use the CLS file made for this data."
            )
    return [(name, typed(texts(values), Spelling(), repr(name), job)) for name, values in columns]


def _classes(lines: list[str], origin: str) -> list[str]:
    counts = lines[0].split() if len(lines) > 2 else []
    if len(counts) < 2 or not all(map(is_count, counts)) or not lines[1].startswith("#"):
        raise InputError(
            f"{origin} is not a CLS file, which has the numbers of samples and classes on its first line, "
            "then # and the names of the classes, then a label for each sample. Correct it."
        )
    names, labels = lines[1][1:].split(), " ".join(lines[2:]).split()
    seen = list(dict.fromkeys(labels))
    if (len(labels), len(names)) != (int(counts[0]), int(counts[1])) or len(seen) > len(names):
        raise InputError(
            f"{origin} declares {counts[0]} samples in {counts[1]} classes, but has "
            f"{counted(len(labels), 'label')} ({some_names(seen)}) and the classes {some_names(names)}. "
            "Correct it."
        )
    if set(seen) <= set(names):
        return labels
    # Codes from 0 count through the names; any other labels take them in order of first appearance.
    codes = [str(position) for position in range(len(names))]
    meaning = dict(zip(codes if set(seen) <= set(codes) else seen, names, strict=False))
    return [meaning[label] for label in labels]

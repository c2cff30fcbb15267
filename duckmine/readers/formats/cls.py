"""GenePattern's CLS: the class of each sample, matched by position."""

from __future__ import annotations

from duckmine.errors import InputError, some_names
from duckmine.readers.arrays import texts
from duckmine.readers.job import Job, counted
from duckmine.readers.options import flags
from duckmine.readers.relation import Columns
from duckmine.readers.tables.user_columns import typed
from duckmine.readers.text.cells import Spelling, is_count
from duckmine.readers.text.files import File


def read_cls(file: File, object_count: int, job: Job) -> Columns:
    """The column `class`, or one column for each profile of a `#numeric` file."""
    lines = [line.strip() for line in file.lines() if line.strip()]
    if lines and lines[0].lower() == "#numeric":
        job.refuse(f"{file.origin}, which holds numbers and no classes", "class_order")
        profiles = [part.partition("\n") for part in "\n".join(lines).split("#")[2:]]
        columns = [(name.strip(), values.split()) for name, _, values in profiles]
    else:
        columns = [("class", _classes(lines, file.origin, job))]
    for _, values in columns:
        if len(values) != object_count:
            raise InputError(
                f"{file.origin} has {counted(len(values), 'label')} for {counted(object_count, 'object')}. "
                "Labels are matched by position, so use the CLS file made for this data."
            )
    return [(name, typed(texts(values), Spelling(), repr(name), job)) for name, values in columns]


def _classes(lines: list[str], origin: str, job: Job) -> list[str]:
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
    spellings = {name.casefold(): name for name in names} | {name: name for name in names}
    meaning = {label: found for label in seen if (found := spellings.get(label) or spellings.get(label.casefold()))}
    if len(set(meaning.values())) == len(seen):
        job.refuse(f"{origin}, whose labels are the names of its classes", "class_order")
    else:
        meaning = _decoded(seen, names, origin, job)
    return [meaning[label] for label in labels]


def _decoded(seen: list[str], names: list[str], origin: str, job: Job) -> dict[str, str]:
    """The class of each code. GenePattern counts through the names from 0, and GSEA takes them as codes appear."""
    from_0, from_1 = ([str(start + at) for at in range(len(names))] for start in (0, 1))
    rising = sorted(seen, key=int) if all(map(is_count, seen)) else seen
    codes = next((counting for counting in (from_0, from_1) if set(seen) <= set(counting)), rising)
    if asked := job.options.class_order:
        order = [name for one in asked for name in ([one] if one in names else map(str.strip, one.split(",")))]
        if sorted(order) != sorted(names):
            raise InputError(
                f"--class-order must name each class of {origin} once, for the codes {some_names(codes)} in turn, "
                f"as in {flags(class_order=names)}."
            )
        return dict(zip(codes, order, strict=False))
    by_count = dict(zip(codes, names, strict=False))
    by_appearance = dict(zip([*seen, *(code for code in codes if code not in seen)], names, strict=False))
    meaning, other = (by_count, by_appearance) if codes is from_0 else (by_appearance, by_count)
    if meaning != other or not all(map(is_count, seen)):
        reading = ", ".join(f"{code} is {meaning[code]!r}" for code in codes)
        order = [other[code] for code in codes] if meaning != other and len(codes) == len(names) else names[::-1]
        job.notes.append(
            f"In {origin}, {reading}. Programs differ on this: to name the class of each code in turn, "
            f"give {flags(class_order=order)}."
        )
    return meaning

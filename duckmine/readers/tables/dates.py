"""Dates and times, as people and spreadsheets write them."""

from __future__ import annotations

import re

import pyarrow as pa
import pyarrow.compute as pc

from duckmine.errors import InputError
from duckmine.readers.arrays import TEXT, matches
from duckmine.readers.job import Job
from duckmine.readers.options import flags
from duckmine.store.arrow import from_numpy

# Each month as English, German, French and Spanish begin it.
_MONTHS = (
    *("jan|ene", "feb|f[eé]v", "mar|m[äa]r|mrz", "apr|avr|abr", "may|mai", "jun|juin", "jul|juil", "aug|ao[uû]|ago"),
    *("sep", "o[ck]t", "nov", "d[eéi][cz]"),
)
_ENDINGS = "r?uary?|ch|il|e|y|ust|t|tember|ober|ember|z|i|vier|rier|s|l|let|t?i?embre|[ou]bre|r?e?ro|zo|i?o|sto|v|r"
_MONTH = rf"(?:{'|'.join(_MONTHS)})(?:{_ENDINGS})?\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DAY, _YEAR = r"(\d\d?)(?:st|nd|rd|th|\.)?", r"(\d{4}|\d\d)"
_TIME = r"(?:(?:,? +|T|:| at )(\d\d?:\d\d(?::\d\d(?:\.\d{1,6})?)?(?: ?[ap]m)?))?"
_ISO = r"\d{4}-\d\d-\d\d.*"
# A way to write the date, and the orders of day, month and year that it may have.
_FORMS = (
    (r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", ("ymd",)),
    (r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", ("dmy", "mdy")),
    (r"(\d\d?)/(\d\d?)/(\d\d)", ("dmy", "mdy")),
    (r"(\d\d)[-.](\d\d)[-.](\d\d)", ("dmy", "mdy", "ymd")),
    (rf"{_WEEKDAY}{_DAY}[-/ ]?({_MONTH})[-/, ]*{_YEAR}", ("dmy",)),
    (rf"{_WEEKDAY}({_MONTH})[-/ ]{_DAY}[-/, ]+{_YEAR}", ("mdy",)),
    (rf"(\d{{4}})[-/ ]({_MONTH})[-/ ]{_DAY}", ("ymd",)),
)
_ANY_DATE = f"(?:{'|'.join(form for form, _ in _FORMS)})(?:[ T,:].*)?"
_ANY_MONTH = rf"{_MONTH}[-/, ]+{_YEAR}|\d\d?[-/.]\d{{4}}"
_DAY_OR_MONTH = "If the day is first, give --date-order dmy. If the month is, give --date-order mdy."


def as_dates(words: pa.Array, what: str, job: Job) -> pa.Array | None:
    """The words as dates or times, if they can be read in one way only."""
    known, order = words.drop_null(), job.options.date_order
    if 2 * matches(known[:20], _ANY_DATE).sum() <= len(known[:20]):
        return None
    for form, orders in _FORMS:
        if matches(known, form + _TIME).all():
            # The option cannot move a year of four digits, or the name of a month.
            told = order is not None and len(orders) > 1 and (order in orders or "{4}" not in form)
            found = [_in_order(words, form, one) for one in ([str(order)] if told else orders)]
            readings = [dates for dates in found if dates is not None]
            if readings and all(readings[0].equals(other) for other in readings):
                return readings[0]
            if told:
                raise InputError(f"The column {what} has a date that --date-order {order} does not fit. Correct it.")
            if readings:
                job.notes.append(
                    f"The column {what} stays text, because {known[0].as_py()!r} could have the day or the month "
                    f"first. {_DAY_OR_MONTH}"
                )
                return None
    if len(strays := known.filter(from_numpy(~matches(known, _ANY_DATE)))):
        job.notes.append(
            f"The column {what} stays text, because {strays[0].as_py()!r} is not a date. "
            f"If that means a missing value, give {flags(missing=strays[0].as_py())}."
        )
    elif not are_iso(known):
        job.notes.append(f"The column {what} stays text, because not all its cells are valid dates of one form.")
    return None


def are_iso(cells: pa.Array) -> bool:
    """Whether dates are written so that they sort as text."""
    return bool(matches(cells[:100].drop_null(), _ISO).all())


def _in_order(words: pa.Array, form: str, order: str) -> pa.Array | None:
    year, month, day = (f"\\{order.index(part) + 1}" for part in "ymd")
    iso = pc.replace_substring_regex(words, f"(?i)^{form}{_TIME}$", rf"{year}-{month}-{day} \4")
    steps = [(r"^(\d{4}-)(\d-)", r"\10\2"), (r"^(\d{4}-\d\d-)(\d )", r"\10\2"), (r" (\d:)", r" 0\1"), (" $", "")]
    if _MONTH in form:
        steps[:0] = [(f"-(?:{names})[^-]*-", f"-{number}-") for number, names in enumerate(_MONTHS, 1)]
    if not matches(iso.drop_null(), r"\d{4}.*").all():
        # Years of two digits are read as POSIX reads them.
        steps[:0] = [(r"^((?:69|[7-9]\d)-)", r"19\1"), (r"^(\d\d-)", r"20\1")]
    if matches(iso, ".*[ap]m").any():
        steps += [(r" 12(:.*m)$", r" 00\1"), *((f" {hour:02}(:.*pm)$", rf" {hour + 12}\1") for hour in range(12))]
        steps += [(" ?[ap]m$", "")]
    for pattern, replacement in steps:
        iso = pc.replace_substring_regex(iso, f"(?i){pattern}", replacement)
    try:
        return iso.cast(pa.timestamp("us") if matches(iso, ".*:.*").any() else pa.date32())
    except pa.ArrowInvalid:
        return None


def check_comparisons(table: pa.Table, predicate: str, what: str) -> None:
    """Refuse to put dates in order by their spelling."""
    for name, column in zip(table.column_names, table.columns, strict=True):
        word = rf'(?<!\w)"?{re.escape(name)}"?(?!\w)'
        compared = re.search(rf"(?i){word}\s*(?:<(?!>)|>|(?:not\s+)?between)|(?:<|(?<!<)>)=?\s*{word}", predicate)
        if compared and column.type in (pa.string(), TEXT):
            cells = column[:100].drop_null().combine_chunks()
            if 3 * matches(cells, f"{_ANY_DATE}|{_ANY_MONTH}").sum() > len(cells) and not are_iso(cells):
                unclear = any(matches(cells, form + _TIME).all() for form, orders in _FORMS if len(orders) > 1)
                raise InputError(
                    f"{what} would compare dates such as {cells[0].as_py()!r} by their spelling, since {name!r} is "
                    f"text. {_DAY_OR_MONTH if unclear else 'Read it with strptime or try_strptime in the predicate.'}"
                )

"""The load options, checked and put into one form."""

from __future__ import annotations

import codecs
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypedDict

from duckmine.errors import InputError, nearest_names, whole_number
from duckmine.readers.discretize.rules import Rule, parse_rules

_TABLE_FORMATS = ("csv", "parquet", "arrow", "jsonl", "xlsx", "arff")
CHOICES = {
    "layout": ("auto", "wide", "long", "baskets"),
    "objects_in": ("rows", "columns"),
    "normalize": ("rank", "cpm"),
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "input_format": (*_TABLE_FORMATS, "fimi", "cxt", "gct", "geo", "mtx", "h5ad", "h5"),
}
SOURCE_KEYWORDS = ("attribute_table", "object_table", "attribute_names", "object_names")
# These say how one type of file is written, so they hold for more data only if that is of the same type.
FILE_KEYWORDS = ("input_format", "separator", "decimal", "encoding", "header", "skip_lines")
PREDICATE_KEYWORDS = ("keep_rows", "keep_objects", "keep_attributes")
REPEAT_RULES = ("first", "last", "min", "max", "sum", "mean", "apart")
_LEAST = {"skip_lines": 0, "most_variable": 1}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class LoadKeywords(TypedDict, total=False):
    layout: str | None
    id: str | Sequence[str] | None
    item: str | Sequence[str] | None
    labels: str | Sequence[str] | None
    objects_in: str | None
    discretize: str | Sequence[str] | Mapping[str, str] | None
    columns: str | Sequence[str] | None
    exclude: str | Sequence[str] | None
    missing: str | Sequence[str] | None
    repeats: str | Sequence[str] | Mapping[str, str] | None
    attribute_table: object
    object_table: object
    keep_rows: str | Sequence[str] | None
    keep_objects: str | Sequence[str] | None
    keep_attributes: str | Sequence[str] | None
    group_items: str | None
    input_format: str | None
    separator: str | None
    decimal: str | None
    date_order: str | None
    encoding: str | None
    header: bool | None
    skip_lines: int | None
    sheet: str | None
    query: str | None
    layer: str | None
    attribute_names: object
    object_names: object
    class_order: str | Sequence[str] | None
    most_variable: int | None
    normalize: str | None
    value: str | None
    hierarchy: str | Sequence[str] | None
    negate: str | Sequence[str] | None


@dataclass(frozen=True)
class LoadOptions:
    """How to read a source. Whatever is left unset is worked out from the data."""

    KEYWORDS: ClassVar[frozenset[str]] = frozenset(LoadKeywords.__annotations__)

    layout: str = "auto"
    id: tuple[str, ...] = ()
    item: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    objects_in: str | None = None
    discretize: tuple[Rule, ...] = ()
    columns: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    # Each is a column, or None for any column, and one of `REPEAT_RULES`.
    repeats: tuple[tuple[str | None, str], ...] = ()
    attribute_table: object = None
    object_table: object = None
    keep_rows: str | None = None
    keep_objects: str | None = None
    keep_attributes: str | None = None
    group_items: str | None = None
    input_format: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_lines: int | None = None
    sheet: str | None = None
    query: str | None = None
    layer: str | None = None
    attribute_names: object = None
    object_names: object = None
    class_order: tuple[str, ...] = ()
    most_variable: int | None = None
    normalize: str | None = None
    value: str | None = None
    hierarchy: tuple[str, ...] = ()
    negate: tuple[str, ...] = ()
    # The keywords that an earlier load passes on to new data. They hold where they apply, and are never refused.
    inherited: frozenset[str] = frozenset()

    @classmethod
    def from_keywords(cls, **keywords: Any) -> LoadOptions:
        for keyword in keywords.keys() - cls.KEYWORDS:
            raise InputError(f"There is no option {keyword!r}.{nearest_names(keyword, sorted(cls.KEYWORDS))}")
        return cls(**{key: _checked(key, value) for key, value in keywords.items() if value is not None})

    def describes_a_table(self) -> bool:
        """Whether some option makes sense only for a table with columns."""
        keywords = ("id", "item", "labels", "discretize", "columns", "exclude", "objects_in", "keep_rows")
        own = {"value", "negate"} - self.inherited
        return self.layout in ("wide", "long") or any(map(self.is_set, (*keywords, *own)))

    def is_set(self, keyword: str) -> bool:
        value = getattr(self, keyword)
        return value is not None and not (isinstance(value, str | tuple) and value in ("auto", ()))

    @property
    def value_rules(self) -> list[Rule]:
        """The rules that make items of values, and do not only split cells."""
        return [rule for rule in self.discretize if rule.method != "split"]


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def flags(**values: str | Iterable[str]) -> str:
    """Options as they are typed in a shell. Advice in a message is the word "give" and then these."""
    lists = {keyword: [value] if isinstance(value, str) else value for keyword, value in values.items()}
    return " ".join(f"{flag(keyword)} {_quoted(value)}" for keyword, some in lists.items() for value in some)


def _quoted(value: str) -> str:
    if "'" in value and not re.search(r'["$`\\!]', value):
        return f'"{value}"'
    # A full stop or a comma at the end would pass for part of the sentence.
    return f"'{value}'" if (quoted := shlex.quote(value)).endswith((".", ",")) else quoted


def _checked(keyword: str, value: Any) -> Any:
    match keyword:
        case _ if keyword in SOURCE_KEYWORDS:
            return value
        case "id" | "item" | "labels" | "columns" | "exclude" | "missing" | "class_order" | "hierarchy" | "negate":
            return _several(keyword, value)
        case "discretize":
            return parse_rules(_for_columns(keyword, value))
        case "repeats":
            return _repeats(_for_columns(keyword, value))
        case _ if keyword in PREDICATE_KEYWORDS:
            predicates = _several(keyword, value)
            return " AND ".join(f"({one})" if len(predicates) > 1 else one for one in predicates) or None
        case "header":
            if not isinstance(value, bool):
                raise InputError(f"header must be True or False, not {value!r}.")
            return value
        case _ if keyword in _LEAST:
            return whole_number(flag(keyword), value, _LEAST[keyword])
        case "separator":
            return _separator(_text(keyword, value))
        case "encoding":
            return _encoding(_text(keyword, value))
    text = _text(keyword, value)
    if keyword in CHOICES and text not in CHOICES[keyword]:
        raise InputError(f"{flag(keyword)} must be one of {', '.join(map(repr, CHOICES[keyword]))}, not {text!r}.")
    return text


def _text(keyword: str, value: object) -> str:
    # A frame's columns and a marker of missing values may well be numbers.
    if not isinstance(value, str | int | float) or isinstance(value, bool):
        raise InputError(f"{flag(keyword)} takes text, not {value!r}.")
    return str(value)


def _several(keyword: str, value: object) -> tuple[str, ...]:
    values = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return tuple(dict.fromkeys(_text(keyword, one) for one in values))


def _for_columns(keyword: str, value: object) -> tuple[str, ...]:
    """Texts of the form `RULE` or `COLUMN=RULE`."""
    if isinstance(value, Mapping):
        value = [f"{column}={rule}" for column, rule in value.items()]
    return _several(keyword, value)


def _repeats(texts: Iterable[str]) -> tuple[tuple[str | None, str], ...]:
    rules: dict[str | None, str] = {}
    for text in texts:
        column, equals, rule = (part.strip() for part in text.rpartition("="))
        if rule not in REPEAT_RULES:
            raise InputError(f"--repeats must be one of {', '.join(map(repr, REPEAT_RULES))}, not {rule!r}.")
        if equals and rule == "apart":
            raise InputError(f"--repeats {text} does not apply: apart numbers whole rows, so write the rule alone.")
        if (other := rules.setdefault(column if equals else None, rule)) != rule:
            raise InputError(f"--repeats gives the same columns two rules, {other} and {rule}. Keep one.")
    return tuple(rules.items())


def _separator(text: str) -> str:
    separator = _SEPARATOR_NAMES.get(text.lower(), text)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise InputError(f"--separator must be one ASCII character, 'tab' or 'space', not {text!r}.")
    return separator


def _encoding(text: str) -> str:
    try:
        "a".encode(text)
    except (LookupError, ValueError):
        raise InputError(f"--encoding {text!r} is not known. Try utf-8, utf-16, cp1252 or latin-1.") from None
    return codecs.lookup(text).name

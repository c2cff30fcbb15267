"""The load options, checked and put into one form."""

from __future__ import annotations

import codecs
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypedDict

from duckmine.errors import InputError, nearest_names
from duckmine.readers.discretize.rules import Rule, parse_rules

_TABLE_FORMATS = ("csv", "parquet", "arrow", "jsonl", "xlsx", "arff")
CHOICES = {
    "layout": ("auto", "wide", "long", "baskets"),
    "objects_in": ("rows", "columns"),
    "decimal": (".", ","),
    "input_format": (*_TABLE_FORMATS, "fimi", "cxt", "gct", "geo", "mtx", "h5ad", "h5"),
}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class LoadKeywords(TypedDict, total=False):
    layout: str | None
    id: str | Sequence[str] | None
    item: str | None
    labels: str | Sequence[str] | None
    objects_in: str | None
    discretize: str | Sequence[str] | Mapping[str, str] | None
    columns: str | Sequence[str] | None
    exclude: str | Sequence[str] | None
    missing: str | Sequence[str] | None
    attribute_table: object
    object_table: object
    keep_objects: str | None
    keep_attributes: str | None
    group_items: str | None
    input_format: str | None
    separator: str | None
    decimal: str | None
    encoding: str | None
    header: bool | None
    skip_lines: int | None
    sheet: str | None
    query: str | None
    layer: str | None
    attribute_names: object
    object_names: object
    class_order: str | Sequence[str] | None


@dataclass(frozen=True)
class LoadOptions:
    """How to read a source. Whatever is left unset is worked out from the data."""

    KEYWORDS: ClassVar[frozenset[str]] = frozenset(LoadKeywords.__annotations__)

    layout: str = "auto"
    id: tuple[str, ...] = ()
    item: str | None = None
    labels: tuple[str, ...] = ()
    objects_in: str | None = None
    discretize: tuple[Rule, ...] = ()
    columns: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    attribute_table: object = None
    object_table: object = None
    keep_objects: str | None = None
    keep_attributes: str | None = None
    group_items: str | None = None
    input_format: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_lines: int | None = None
    sheet: str | None = None
    query: str | None = None
    layer: str | None = None
    attribute_names: object = None
    object_names: object = None
    class_order: tuple[str, ...] = ()

    @classmethod
    def from_keywords(cls, **keywords: Any) -> LoadOptions:
        for keyword in keywords.keys() - cls.KEYWORDS:
            raise InputError(f"There is no option {keyword!r}.{nearest_names(keyword, sorted(cls.KEYWORDS))}")
        return cls(**{key: _checked(key, value) for key, value in keywords.items() if value is not None})

    def describes_a_table(self) -> bool:
        """Whether some option makes sense only for a table with columns."""
        keywords = ("id", "item", "labels", "discretize", "columns", "exclude", "objects_in")
        return self.layout in ("wide", "long") or any(map(self.is_set, keywords))

    def is_set(self, keyword: str) -> bool:
        value = getattr(self, keyword)
        return value is not None and not (isinstance(value, str | tuple) and value in ("auto", ()))


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _checked(keyword: str, value: Any) -> Any:
    match keyword:
        case "attribute_table" | "object_table" | "attribute_names" | "object_names":
            return value
        case "id" | "labels" | "columns" | "exclude" | "missing" | "class_order":
            return _several(keyword, value)
        case "discretize":
            if isinstance(value, Mapping):
                value = [f"{column}={rule}" for column, rule in value.items()]
            return parse_rules(_several(keyword, value))
        case "header":
            if not isinstance(value, bool):
                raise InputError(f"header must be True or False, not {value!r}.")
            return value
        case "skip_lines":
            if type(value) is not int or value < 0:
                raise InputError(f"--skip-lines must be a whole number, 0 or more, not {value!r}.")
            return value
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

"""Reports and pictures get passed on, so they name files without folders. Items such as `/api/users` stay whole."""

from __future__ import annotations

import re
from typing import Any

# Where SQL names files: after FROM or JOIN, and first among the arguments of a function such as read_csv.
BEFORE_FILES = r"\b(?:(?<!distinct )from|join|(?:read_\w+|\w+_scan|glob)\s*\()[\s\[]*"
# A note may cut SQL short, in the middle of a path.
_LITERAL = r"""'(?:[^'…]|'')*['…]|"[^"…]*["…]"""
_FILES_IN_SQL = re.compile(rf"({BEFORE_FILES})((?:(?:{_LITERAL})[\s,]*)+)", re.IGNORECASE)
_ROOT = r"(?:\w+:/+|\w:\\|\\\\|~\w*/|\.{0,2}/(?=[^\s/]))"
# A folder may have spaces, though not those that end a clause or start a quotation.
_FOLDERS = rf"{_ROOT}(?:(?:(?![:.] | ['/])[^/\\\n])+[/\\]+(?=[^\s.,:]|\.\w))*"
# With no root, only the word before a path shows where its first folder starts, and only a suffix that it is a path.
_WITH_SPACES = r"(?:(?<= of )|(?<= from )|(?<=Joined ))(?:(?:(?![:.,] | ['/(]| of | from )[^/\\\n])+[/\\])+"
_RELATIVE_FOLDERS = rf"(?:{_WITH_SPACES}|(?:[^\s/\\]+[/\\])+)(?=(?:(?![:.,] )[^/\\'])+\.[A-Za-z])"
_IN_PROSE = re.compile(rf"((?<!\w)'[^']*')|(?<![^\s(])(?:{_FOLDERS}|{_RELATIVE_FOLDERS})")
_URL_PARAMETERS = re.compile(r"(\w+://\S*?)\?\S*")


def file_name(origin: str) -> str:
    """Of a URL, the host and the parameters go too."""
    name = _URL_PARAMETERS.sub(r"\1", origin).rstrip("/\\")
    return re.sub(r"(^|(?<= )(?=\w+://))(?!.* \w+://).*[/\\]", "", name, flags=re.DOTALL)


def _quoted_name(literal: re.Match[str]) -> str:
    quote, path, end = literal[0][0], literal[0][1:-1], literal[0][-1]
    return quote + (file_name(path) if end == quote else "") + end


def in_option(value: Any) -> Any:
    """The value of a keyword, which may be SQL that reads files."""
    if isinstance(value, list):
        return list(map(in_option, value))
    if not isinstance(value, str):
        return value
    return _FILES_IN_SQL.sub(lambda found: found[1] + re.sub(_LITERAL, _quoted_name, found[2]), value)


def in_note(note: str, origin: str) -> str:
    """A note puts names in quotes, and paths in none."""
    if origin:
        # The source's own folder is known, so it goes from the files beside it even where it reads like prose.
        folder = re.escape(origin.removesuffix(name := file_name(origin)))
        note = re.sub(rf"(?<![^\s(]){folder}(?=[^\s/\\]+\.\w+(?![^\s:,.]))", "", note.replace(origin, name))
    return _IN_PROSE.sub(lambda found: found[1] or "", in_option(_URL_PARAMETERS.sub(r"\1", note)))

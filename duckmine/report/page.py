"""Putting the page together."""

from __future__ import annotations

import base64
import hashlib
import html
import json
import zlib
from collections.abc import Mapping
from importlib import resources
from string import Template
from typing import Any

import numpy as np
import pyarrow as pa

from duckmine import __version__
from duckmine.output.display import inert
from duckmine.sets import IdLists

# They make one module, so each sees what those before it define.
_SCRIPTS = (
    *("unpack", "result", "words", "elements", "address", "search", "takeaway", "controls", "table"),
    *("curves", "heatmap", "objects", "neighbours", "evidence", "detail", "about", "start"),
)
# Shorter lists of texts stay legible in the file.
_LONG_TEXTS = 100_000
_WHOLE_TYPES = (np.int8, np.int16, np.int32)


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _deflated(kind: str, data: bytes) -> dict[str, str]:
    return {"type": kind, "deflated": base64.b64encode(zlib.compress(data, 4)).decode()}


def _packed(value: Any) -> Any:
    """Lists of ids, Arrow texts and numpy numbers as the JSON values that unpack.js reads."""
    if isinstance(value, IdLists):
        return {"lengths": value.lengths, "steps": np.diff(value.ids, prepend=np.int32(0))}
    if isinstance(value, pa.Array):
        texts = [inert(text or "") for text in value.to_pylist()]
        return texts if value.nbytes < _LONG_TEXTS else _deflated("json", json.dumps(texts).encode())
    largest = np.abs(value).max(initial=0) if value.dtype.kind in "iub" else np.inf
    kind = np.dtype(next((kind for kind in _WHOLE_TYPES if largest <= np.iinfo(kind).max), np.float64))
    return _deflated(kind.name, value.astype(kind).tobytes())


def page(about: Mapping[str, Any], data: Mapping[str, Any]) -> bytes:
    """Users' text reaches the page only as JSON with no `<` in it, and the scripts set it only as text.

    The page's policy lets nothing run but its own script, and lets nothing be fetched.
    """
    style, script = _asset("report.css"), "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    facts = json.dumps({**about, "data": data}, separators=(",", ":"), allow_nan=False, default=_packed)
    filled = Template(_asset("report.html")).substitute(
        policy=f"default-src 'none'; img-src data:; style-src {_hash(style)}; script-src {_hash(script)}",
        title=html.escape(about["title"]),
        version=__version__,
        style=style,
        script=script,
        facts=facts.replace("<", "\\u003c"),
    )
    return filled.encode(errors="replace")

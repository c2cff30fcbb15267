"""Putting the page together."""

from __future__ import annotations

import base64
import hashlib
import html
import json
from collections.abc import Mapping
from importlib import resources
from string import Template
from typing import Any

from duckmine import __version__

_SCRIPTS = ("common.js", "overview.js", "detail.js", "table.js")


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def page(facts: Mapping[str, Any]) -> bytes:
    """Users' text reaches the page only as JSON with no `<` in it, and the scripts set it only as text.

    The page's policy lets nothing run but its own script, and lets nothing be fetched.
    """
    style, script = _asset("report.css"), "\n".join(map(_asset, _SCRIPTS))
    filled = Template(_asset("report.html")).substitute(
        policy=f"default-src 'none'; img-src data:; style-src {_hash(style)}; script-src {_hash(script)}",
        title=html.escape(facts["title"]),
        version=__version__,
        style=style,
        script=script,
        facts=json.dumps(facts, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    )
    return filled.encode(errors="replace")

"""The meaning of `min_support`, and of the other options that take a share."""

from __future__ import annotations

import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction

from duckmine.errors import InputError

MinSupport = int | float | str | Decimal | Fraction
_NUMBER = re.compile(r"(\d{1,30}\.?\d{0,400}|\.\d{1,400})(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)


def support_count(min_support: MinSupport, objects: int) -> int:
    """The fewest objects that meet a count (8), a fraction (0.07, 1.0) or a percentage ("7%")."""
    least = count_or_share(min_support)
    return least if isinstance(least, int) else math.ceil(least * objects)


def count_or_share(min_support: MinSupport) -> int | Fraction:
    """A number of objects as an int, or a share of them as a Fraction."""
    text = str(min_support).strip()
    if isinstance(min_support, numbers.Integral | str) and text.isdigit() and _NUMBER.fullmatch(text):
        return int(text)
    if (share := as_share(min_support)) is not None:
        return share
    raise InputError(
        f"min_support is {min_support!r}. Give a count (8), a fraction from 0 to 1 (0.07) or a percentage (7%)."
    )


def as_share(value: object) -> Fraction | None:
    """A number from 0 to 1 or a percentage, exactly, or else None. A float stands for its shortest decimal."""
    text = str(value).strip()
    number = text.removesuffix("%").strip()
    if not isinstance(value, Fraction) and not _NUMBER.fullmatch(number):
        return None
    share = Fraction(number) / (100 if text.endswith("%") else 1)
    return share if 0 <= share <= 1 else None

"""The keywords of modules and of covers. Their miners are imported only when they are asked for."""

from __future__ import annotations

from functools import partial
from typing import Any

from duckmine.constraints.support import as_share
from duckmine.errors import InputError, whole_number
from duckmine.mining.asked import Asked
from duckmine.query import Query

MODULE_KEYWORDS = ("noise", "min_size", "seed")
COVER_KEYWORDS = ("coverage", "target")


def ask_modules(options: dict[str, Any], noise: Any = 0.3, min_size: Any = 2, seed: Any = 0) -> Asked:
    from duckmine.mining.answer import Answer
    from duckmine.mining.modules.miner import COLUMNS, Modules

    if (share := as_share(noise)) is None or share == 1:
        raise InputError(f"noise is {noise!r}. Give a share from 0 to below 1, such as 0.3.")
    if options.get("kind", "closed") != "closed":
        raise InputError("A module is no exact itemset, so --kind cannot apply. Leave it out.")
    asked: dict[str, Any] = {
        "noise": float(share),
        "min_size": whole_number("min_size", min_size, 1),
        "seed": whole_number("seed", seed, 0),
    }
    answer = partial(Answer, find=partial(Modules, **asked), asked=asked, columns=COLUMNS)
    return Asked(Query(**{"top": 10, "min_support": 2, **options}), "patterns", answer)


def ask_cover(options: dict[str, Any], coverage: Any = 1.0, target: Any = None) -> Asked:
    from duckmine.mining.answer import Answer
    from duckmine.mining.modules.cover import COLUMNS, Cover

    if not (share := as_share(coverage)):
        raise InputError(f"coverage is {coverage!r}. Give a share above 0 and up to 1, such as 0.9.")
    if options.get("kind", "closed") != "closed":
        raise InputError("A cover is made of closed patterns, so --kind cannot apply. Leave it out.")
    if options.pop("by", "gain") != "gain" or "max_overlap" in options:
        raise InputError(
            "Each pattern of a cover is chosen for what it adds to those before it, so it comes by gain, and "
            "another --by or a --max-overlap cannot apply. Leave that out."
        )
    asked = {"coverage": float(share)} | ({} if target is None else {"target": target})
    answer = partial(Answer, find=partial(Cover, share=share, target=target), asked=asked, columns=COLUMNS)
    return Asked(Query(**options), "patterns", answer)

"""Run the named benchmarks, or all of them: `python -m benchmarks [NAME ...]`."""

from __future__ import annotations

import importlib
import sys

NAMES = (
    "command",
    "speed",
    "constrained",
    "planner",
    "scale",
    "segments",
    "reuse",
    "loading",
    "kinds",
    "rules",
    "contrasts",
    "slices",
    "utility",
    "features",
    "modules",
    "exploring",
    "spark",
)

if __name__ == "__main__":
    for name in sys.argv[1:]:
        if name not in NAMES:
            sys.exit(f"There is no benchmark {name!r}. Choose from {', '.join(NAMES)}.")
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}", flush=True)
        importlib.import_module(f"benchmarks.{name}").main()

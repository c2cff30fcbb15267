"""Run the named benchmarks, or all of them: `python -m benchmarks [NAME ...]`."""

from __future__ import annotations

import importlib
import sys
import traceback

NAMES = (
    "command",
    "speed",
    "constrained",
    "planner",
    "scale",
    "segments",
    "reuse",
    "statement",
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
    failed = []
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}", flush=True)
        try:
            importlib.import_module(f"benchmarks.{name}").main()
        except Exception:
            traceback.print_exc()
            failed.append(name)
    sys.exit(f"These failed: {', '.join(failed)}." if failed else 0)

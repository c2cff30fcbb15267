"""Compiles the kernels while the package is built, so that a first search waits for no compiler."""

from __future__ import annotations

import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class KernelHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        sys.path.insert(0, self.root)
        from duckmine.engines.native import building, cache, targets

        if version == "editable":
            # A checkout runs where it is built, so one class of processors is enough.
            building.build(cache.BUILT, [targets.of_host()._replace(checks_bounds=False)])
            return
        # The folder is deleted once the hook is dropped, after the wheel is written.
        self._folder = tempfile.TemporaryDirectory()
        building.build(Path(self._folder.name), targets.of_platform())
        build_data["force_include"][self._folder.name] = "duckmine/engines/native/built"
        # The kernels do not call Python, so any version of it can load them.
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(tag=f"py3-none-{platform}", pure_python=False)

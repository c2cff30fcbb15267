"""Runs the examples of a Markdown page, in order, in one folder.

```python     is executed; a block with `>>>` is checked as a doctest, where `...` matches anything.
```console    each `$ command` must succeed, and print the lines under it (`...` again), standard output first.
```sql        is run on the connection that the caller gives.
Other fences, such as ```sh and ```text, are not run.
"""

import doctest
import os
import re
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page):
    """Each fenced block of a page, as its language and its text."""
    return re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


def run_page(page, folder, files=(), connection=None):
    """`files` are linked into `folder`, as is examples/. Returns the names that the Python blocks defined."""
    for file in (ROOT / "examples", *files):
        (folder / file.name).symlink_to(file)
    names, ran = {}, 0
    with chdir(folder):
        for language, text in blocks(page):
            if language == "python":
                _run_python(text, names, page)
            elif language == "console":
                _run_console(text)
            elif language == "sql" and connection is not None:
                connection.execute(text).fetchall()
            else:
                continue
            ran += 1
    assert ran, f"{page} has no example"
    return names


def _run_python(text, names, page):
    if ">>>" not in text:
        exec(compile(text, str(page), "exec"), names)
        return
    test, report = doctest.DocTestParser().get_doctest(text, names, str(page), None, 0), []
    # A doctest works on a copy, in which a function of an earlier block would not see a name that is bound anew.
    test.globs = names
    outcome = doctest.DocTestRunner(optionflags=_FLAGS).run(test, out=report.append, clear_globs=False)
    assert not outcome.failed, "".join(report)


def _run_console(text):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for command, expected in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        done = subprocess.run(command, shell=True, capture_output=True, text=True, env=environment, timeout=600)
        printed = done.stdout + done.stderr
        assert done.returncode == 0, f"{command}\n{printed}"
        if expected.strip():
            assert doctest.OutputChecker().check_output(expected, printed, _FLAGS), f"{command}\n{printed}"

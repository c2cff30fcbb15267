"""The `duckmine` command: a thin shell over the Python interface."""

from __future__ import annotations

import atexit
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence

import click

from duckmine import __version__
from duckmine.cli.advice import advised_commands
from duckmine.cli.console import say
from duckmine.errors import DuckmineError, ResourceError, masked, nearest_names

# Each command is the function of its name in a module that is imported when the command is used.
_GROUPS = {
    "Get data in": {"inspect": "inspect", "load": "store", "ls": "store", "drop": "store"},
    "Ask a question": {name: name for name in ("mine", "rules", "contrast", "modules", "cover", "explain")},
    "Check and apply a result": {
        "validate": "validate",
        "enrich": "enrich",
        "evaluate": "recommend",
        "recommend": "recommend",
    },
    "Look at a result": {
        "show": "show",
        "report": "pictures",
        "plot": "pictures",
        "lattice": "show",
        "sql": "sql",
        "export": "export",
    },
    "Work in a warehouse": {"compile": "compile", "score": "warehouse", "write": "warehouse"},
}
_MODULES = {name: module for group in _GROUPS.values() for name, module in group.items()}
BAD_INPUT, OUT_OF_RESOURCES, INTERRUPTED = 2, 3, 130
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _MODULES:
            raise click.UsageError(f"There is no command {cmd_name!r}.{nearest_names(cmd_name, _MODULES)}", ctx)
        command: click.Command = getattr(importlib.import_module(f"duckmine.cli.{_MODULES[cmd_name]}"), cmd_name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _MODULES))
        for title, names in _GROUPS.items():
            with formatter.section(title):
                formatter.write_dl(
                    [(name.ljust(width), self.get_command(ctx, name).get_short_help_str(200)) for name in names]
                )


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="duckmine")
def commands() -> None:
    """Mine closed patterns, itemsets and rules from tables and baskets, under any constraint.

    \b
    duckmine mine baskets.csv --min-support 1%
    duckmine mine genes.csv --id sample --labels class --discretize quantile:0.8 --min-support 8
    duckmine mine --help
    """


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status."""
    try:
        with commands.make_context("duckmine", list(arguments), obj=arguments) as context:
            status = commands.invoke(context)
        sys.stdout.flush()
        return int(status or 0)
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.ClickException as error:
        error.show(usage := io.StringIO())
        say(masked(usage.getvalue().rstrip()))
        return BAD_INPUT
    except (KeyboardInterrupt, click.Abort):
        say("Interrupted. What was not finished was undone.")
        return INTERRUPTED
    except BrokenPipeError:
        _drop_output()
        return 0
    except MemoryError:
        say("Error: The machine ran out of memory. Raise --min-support, or give a lower --memory.")
        return OUT_OF_RESOURCES
    except DuckmineError as error:
        say(f"Error: {error}", *advised_commands([error.advice], arguments))
        return OUT_OF_RESOURCES if isinstance(error, ResourceError) else BAD_INPUT
    except OSError as error:
        if "shared object" in str(error):
            # A library that cannot be loaded is no fault of any file that the user named.
            raise
        say(f"Error: Cannot use {error.filename or 'the output'}: {error.strerror or error}.")
        _drop_output()
        return BAD_INPUT


def _drop_output() -> None:
    """Python would flush standard output again at exit, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def main() -> None:
    # These would take a good part of a short command: starting threads for numpy's matrices, and looking for garbage
    # among the modules, again and again as they are imported and once more when the process is about to end.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    if sys.platform != "linux":
        sys.exit(run(sys.argv[1:]))
    from duckmine.cli.address_space import watched

    try:
        sys.exit(watched(lambda: run(sys.argv[1:])))
    except ResourceError as error:
        say(f"Error: {error}")
        sys.exit(OUT_OF_RESOURCES)

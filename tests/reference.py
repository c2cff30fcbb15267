"""Makes the reference of commands and of Python from the code. `python -m tests.reference` rewrites the two pages."""

import inspect
import re

import click

import duckmine
from duckmine.cli import _GROUPS, commands
from duckmine.cli.load_options import load_options
from duckmine.cli.options import database_option, file_options, output_options, query_options
from tests.manual import ROOT

MARK = "<!-- Made from the code from here on. Edit the help or the docstring, and run: python -m tests.reference -->"
COMMANDS = {name: commands.get_command(click.Context(commands), name) for group in _GROUPS.values() for name in group}


def listing(rows):
    return "\n".join(f"- {name}: {meaning}" for name, meaning in rows)


def prose(text):
    """One line, in which Markdown does not take `<name>` for a tag."""
    parts = " ".join(text.split()).split("`")
    return "`".join(part if n % 2 else re.sub(r"<(?=\w)|\*(?=\w)", r"\\\g<0>", part) for n, part in enumerate(parts))


def spelling(option):
    takes = "|".join(option.type.choices) if isinstance(option.type, click.Choice) else option.metavar
    return " ".join(filter(None, [", ".join(option.opts + option.secondary_opts), takes]))


def flag_rows(command):
    return [(f"`{spelling(flag)}`", prose(flag.help)) for flag in command.params if isinstance(flag, click.Option)]


def rows_of(decorator):
    return flag_rows(click.command()(decorator(lambda: None)))


SHARED = {
    "query options": rows_of(query_options),
    "output options": rows_of(output_options),
    "load options": rows_of(load_options),
}


def usage(command):
    words = []
    for part in sorted(command.params, key=lambda part: isinstance(part, click.Option)):
        if isinstance(part, click.Argument):
            word = part.metavar or part.name.upper()
            words.append(word if part.required else f"[{word}]")
        elif part.required:
            words.append(f"{part.opts[0]} {part.metavar}")
    return " ".join(["duckmine", command.name, *words])


def command_text(command):
    """Its help without the examples, and only the flags that no other list has."""
    own = [row for row in flag_rows(command) if row not in rows_of(database_option)]
    taken = {f"[{title}](#{title.replace(' ', '-')})": rows for title, rows in SHARED.items()}
    taken["[`--format`, `-o`](#output-options)"] = rows_of(file_options)
    also = []
    for link, rows in taken.items():
        if set(rows) <= set(own):
            own = [row for row in own if row not in rows]
            also.append(link)
    if command.name == "explain":
        asked = {row for name in _GROUPS["Ask a question"] if name != "explain" for row in flag_rows(COMMANDS[name])}
        own = [row for row in own if row not in asked]
    about = prose(inspect.cleandoc(command.help).partition("\b")[0]) + f" Takes {', '.join(also)}." * bool(also)
    return [f"### {command.name}", f"`{usage(command)}`\\\n{about}", *[listing(own)] * bool(own)]


def commands_page():
    for title, names in _GROUPS.items():
        yield f"## {title}"
        for name in names:
            yield from command_text(COMMANDS[name])
    for title, rows in SHARED.items():
        yield f"## {title.capitalize()}"
        yield listing(rows)


def returned(function):
    kind = function.__annotations__["return"]
    return "" if kind in ("None", "Any") else f" → {kind}"


def member_row(name, member):
    """Its signature, and the first paragraph of its docstring."""
    assert member.__doc__, f"{name} has no docstring"
    text = inspect.getdoc(member).partition("\n\n")[0]
    if not inspect.isfunction(member):
        return f"`{name}{returned(member.fget)}`", prose(text)
    parameters = inspect.signature(member).parameters.values()
    bare = [part.replace(annotation=part.empty) for part in parameters if part.name != "self"]
    return f"`{name}{inspect.Signature(bare)}{returned(member)}`".replace("=None", "="), prose(text)


def python_page():
    public = {name: getattr(duckmine, name) for name in duckmine.__all__}
    yield "## Functions"
    yield listing(member_row(name, value) for name, value in public.items() if inspect.isfunction(value))
    errors = {name: kind for name, kind in public.items() if inspect.isclass(kind) and issubclass(kind, Exception)}
    classes = {name: public[name] for name in ("Database", "Dataset", "Answer")}
    classes |= {"Result and Rules": duckmine.Result.__base__}
    classes |= {name: kind for name, kind in public.items() if inspect.isclass(kind) and name not in errors}
    for title, kind in classes.items():
        yield f"## {title}"
        if title in public:
            yield prose(inspect.getdoc(kind))
        yield listing(member_row(name, member) for name, member in vars(kind).items() if not name.startswith("_"))
    yield "## Errors"
    yield listing(
        (f"`{name}({', '.join(base.__name__ for base in kind.__bases__)})`", kind.__doc__)
        for name, kind in errors.items()
    )


MADE = {ROOT / "docs/reference/commands.md": commands_page, ROOT / "docs/reference/python.md": python_page}


def fresh_text(page):
    return "\n\n".join([page.read_text().partition(MARK)[0] + MARK, *MADE[page]()]) + "\n"


if __name__ == "__main__":
    for page in MADE:
        page.write_text(fresh_text(page))

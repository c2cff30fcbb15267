"""What a dataset holds, in forms that are easy to compare."""

import re
import shlex


def rows(dataset):
    """Each object's items."""
    return {name: set(dataset.intent([name])) for name in dataset.objects["object"].to_pylist()}


def brief(dataset):
    """The same as text, as in `1:a,b 2:a`."""
    return " ".join(f"{name}:{','.join(sorted(items))}" for name, items in rows(dataset).items())


def attributes(dataset):
    return dataset.attributes["attribute"].to_pylist()


def notes(dataset):
    return "\n".join(dataset.summary["notes"])


def advice(message, flag):
    """The values that a message gives to a flag, in order, as a shell would pass them."""
    return [shlex.split(value)[0] for value in re.findall(rf"--{flag} ('[^']*'|[\w.-]*\w)", message)]

"""A constraint's text in messages and plans."""


def excerpt(text: str, most: int = 80) -> str:
    """The start of a text, with each character that a terminal would act on spelt as an escape."""
    start = text if len(text) <= most else f"{text[: most - 1]}…"
    return start if start.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in start)


def negation(text: str) -> str:
    return text.removeprefix("NOT ") if text.startswith("NOT ") else f"NOT {text}"

"""Names that some reader of an output would act on."""

NAMES = [
    "</script><img src=x onerror=alert(1)>",
    "=1+1",
    'a"b;--',
    "[bold]",
    "\x1b[31mred\x9b2J",
    "line\nbreak\ttab",
    "back\\N&amp;",
    "$\\frac$ é😀",
    "\u202eflip",
]
# Every name is in a pattern of its own, and all are in one.
BASKETS = [NAMES, *([name] for name in NAMES)]


def has_no_control_characters(text):
    return all(character.isprintable() or character in "\n\t" for character in text)

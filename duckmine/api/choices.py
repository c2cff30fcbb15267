"""The words that options take. Imports nothing heavy, so that the command line can use it for its help."""

from types import MappingProxyType

from duckmine.mining.asking import QUESTIONS
from duckmine.mining.rules.request import BASES
from duckmine.mining.significance.request import CORRECTIONS, DIRECTIONS
from duckmine.output.formats import DATASET_FORMATS, RESULT_FORMATS, ROW_FORMATS
from duckmine.output.pictures import PICTURES
from duckmine.query import ENGINES, KINDS, SEARCHES

CHOICES = MappingProxyType(
    {"question": tuple(QUESTIONS), "kind": KINDS, "engine": ENGINES, "search": SEARCHES, "basis": BASES}
    | {"format": tuple(ROW_FORMATS), "export format": (*RESULT_FORMATS | DATASET_FORMATS,), "plot kind": PICTURES}
    | {"direction": DIRECTIONS, "correction": CORRECTIONS}
)

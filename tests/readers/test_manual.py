import pytest

from duckmine.cli.load_options import load_options
from duckmine.readers.options import LoadOptions
from tests.manual import run_page


@pytest.mark.parametrize("page", ["docs/reading.md", "docs/discretizing.md"])
def test_examples(page, tmp_path):
    assert "db" in run_page(page, tmp_path)


def test_flags_and_keywords_share_their_names():
    assert {option.name for option in load_options(lambda: None).__click_params__} == LoadOptions.KEYWORDS

from duckmine.cli.load_options import load_options
from duckmine.readers.options import LoadOptions


def test_flags_and_keywords_share_their_names():
    assert {option.name for option in load_options(lambda: None).__click_params__} == LoadOptions.KEYWORDS

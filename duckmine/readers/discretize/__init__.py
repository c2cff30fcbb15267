"""From numbers to attributes: the rules, the cut points they give, and the tests that apply them."""

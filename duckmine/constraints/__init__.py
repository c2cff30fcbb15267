"""The constraint language. Pure: facts about a dataset come in through the protocols in `facts`."""

"""The cases in which the release was wrong, and today's answer differs on purpose."""

#: The reason, by the id of the case in test_results.py. A listed case must still differ.
CORRECTIONS: dict[str, str] = {}

"""The cases in which the release was wrong, and today's answer differs on purpose."""

#: The reason, by the id of the case in test_results.py. A listed case must still differ.
CORRECTIONS: dict[str, str] = {}

#: Findings of epi_check that the release did not have. Their rows are left out of the comparison.
NEW_FINDINGS = [
    "early_last_age",
    "excess_total",
    "merged_bands",
    "no_count_column",
    "rare_bound",
]

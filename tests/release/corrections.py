"""The cases in which the release was wrong, and today's answer differs on purpose."""

#: The reason, by the id of the case in test_results.py. A listed case must still differ.
CORRECTIONS: dict[str, str] = {
    "0264-life_table-few_events": "Twenty or more events at three round ages that skip bands may "
    "be wide bands, and were read as single years with no note. Only epi_check warned of it.",
    "pooled weights": "With a column in both by and adjust that the population lacks, the working "
    "table had no weights, and a false note, although the rate used them.",
}

#: Findings of epi_check that the release did not have. Their rows are left out of the comparison.
NEW_FINDINGS = [
    "early_last_age",
    "excess_total",
    "merged_bands",
    "no_count_column",
    "rare_bound",
]

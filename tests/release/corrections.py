"""The cases in which the release was wrong, and today's answer differs on purpose."""

#: The reason, by the id of the case in test_results.py. A listed case must still differ.
CORRECTIONS: dict[str, str] = {
    "0264-life_table-few_events": "Twenty or more events at three round ages that skip bands may "
    "be wide bands, and were read as single years with no note. Only epi_check warned of it.",
    "pooled weights": "With a column in both by and adjust that the population lacks, the working "
    "table had no weights, and a false note, although the rate used them.",
    "prevalence": "The cases of one year were set against the people of four years together.",
    "0326-standardized_rate-age_range": "A total rightly holds the parts that are suppressed, so "
    "the note on it was a false alarm.",
    "two_by_two": "The test that differences are alike had the wrong size in small strata, and the "
    "population risk difference left out the error of the share exposed.",
    "a stratum with no cases": "Its correction made up an effect from the sizes of its two sides.",
    "a few deaths of unknown sex": "Two errors were a false alarm: every registry has such deaths.",
    "no exposed cases": "The limits of the fraction left out the error of the share exposed.",
    "the share of a rare cause": "Wilson's lower limit is too high for 1 or 2 deaths.",
    "net survival with no deaths": "Its limits had no width.",
    "times that differ by rounding": "They fell on the two sides of a rounding, and were not tied.",
    "periods against single years": "A period took the rate of its first year alone.",
    "ages that nobody was at": "They merged the reference's bands, which moved the expected count.",
    "a life table's reliability": "It went by one band's deaths, not those behind the estimate.",
    **dict.fromkeys(
        [
            "0249-compare_rates-age_columns_named_apart",
            "0314-compare_rates-key_that_the_population_lacks",
        ],
        "The normal limits of a difference with few events were too narrow, or had no width.",
    ),
}

#: Findings of epi_check that the release did not have. Their rows are left out of the comparison.
NEW_FINDINGS = [
    "early_last_age",
    "excess_total",
    "impossible_for_age",
    "impossible_for_sex",
    "merged_bands",
    "no_count_column",
    "wide_table",
    "numbered_ages",
    "rare_bound",
]

#: What today's notes add to the release's words: the cause, or the mend. It is not compared.
ADDED_WORDS = [
    r"(?<=look repeated, and were added up): add what [^;]*",
    r"(?<=no people and no events), so the rate is too low[^;]*",
    r"(?<=each row is one event), but [^;]*",
    r"(?<=read as a death rate: )give it as qx, or ",
    # The release gave such limits and tests with no warning. tests/coverage holds where it comes.
    r"(^|; )rough (limits|test): [^;]*",
]

_COARSE_LIFE_TABLES = [
    "0235-life_table-part_of_a_merged_band_missing",
    "0303-life_table-rates_missing_and_zero",
    "0320-life_table-rows_missing_from_the_population",
]

#: Doubts that the release did not have, each by its first words, with the cases that now get it.
#: Their figures must still be the release's, and no other case may have the note.
NEW_NOTES = {
    # The cohort has a column of counts, 'deaths', which these calls do not name.
    "no count column": [
        *("proportion", "incidence", "two_by_two", "two_by_two:person-time", "kaplan_meier"),
        *("survival_summary", "actuarial_table", "log_rank", "competing_risks", "person_time"),
        *("relative_survival", "0370-standardized_rate-adjusted"),
    ],
    "events has no rows to count": ["rate:no rows", "rate:no rows and no keys"],
    "episodes has no rows to count": ["0194-prevalence-no_events"],
    "no episodes at all for this 'region'": ["0391-prevalence-two_columns_of_counts"],
    "no events at all for this 'label'": ["0081-life_table-stratum_with_no_people_and_no_events"],
    "events lacks this 'district' in 2020": ["0066-standardized_rate-age_range"],
    "more events than people": [
        "0085-life_table-band_that_nobody_survives",
        "0200-life_table-unknown_ages_that_cannot_be_spread",
        "0345-life_table-band_that_nobody_survives",
    ],
    "the open band, ": [
        "0051-life_table-last_number_is_young",
        "0081-life_table-stratum_with_no_people_and_no_events",
        "0130-life_table-word_for_all_that_is_no_total",
        "0255-life_table-last_band_closed_at_a_great_age",
        "0256-life_table-ages_of_another_type",
        *_COARSE_LIFE_TABLES,
    ],
    "bands over 10 years wide": _COARSE_LIFE_TABLES,
    "the 'region' 'east' has no population": ["0243-smr-population_repeated_by_cause"],
}

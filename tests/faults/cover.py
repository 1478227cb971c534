"""Every case of tables that do not cover the same people, by title."""

from tests.faults import cohorts, gaps, people, periods, unnamed

CASES = {
    f"{group}: {title}": case
    for group, cases in {
        "years": periods.MATCHED,
        "where on a period": periods.FILTERED,
        "gaps": gaps.GAPS,
        "holes": gaps.HOLES,
        "unnamed years": unnamed.YEARS_OF_ROWS,
        "unnamed figures": unnamed.FIGURES,
        "people": people.COVER,
        "mistaken": people.MISTAKEN,
        "where": people.FILTERED,
        "cohorts": cohorts.RATIOS,
        "follow-up": cohorts.FOLLOWED,
    }.items()
    for title, case in cases.items()
}

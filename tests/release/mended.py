"""Calls that the release got wrong in a way that no seeded case shows. See corrections.py."""

from tests.helpers import table

_COHORT = {"denominator": "person_time"}
_CELLS = [
    (True, True, 5, 0),
    (True, False, 95, 10),
    (False, True, 50, 0),
    (False, False, 950, 1000),
]

MENDED = {
    "a stratum with no cases": (
        "two_by_two",
        {
            "data": table(
                "exposed, ill, stratum, count",
                *[(*cell[:2], place, cell[2 + place]) for cell in _CELLS for place in (0, 1)],
            ),
            "exposure": "exposed",
            "outcome": "ill",
            "adjust": "stratum",
            "correction": 0.5,
            "measures": "risk_ratio",
        },
    ),
    "a few deaths of unknown sex": (
        "check",
        {
            "events": table("sex, deaths", ("f", 400), ("m", 500), (None, 3)),
            "population": table("sex, population", ("f", 9000), ("m", 8000)),
            "age": None,
        },
    ),
    "no exposed cases": ("two_by_two", {"counts": [0, 20, 8, 72], "measures": "af_population"}),
    "the share of a rare cause": (
        "causes",
        {"events": table("cause, deaths", ("I21", 999), ("C34", 1))},
    ),
    "net survival with no deaths": (
        "relative_survival",
        {
            "data": table("age, duration, event, count", (50, 2, 0, 181)),
            "life_table": table("age, mx", ("0+", 0.005)),
            "life_table_year": None,
        },
    ),
    "times that differ by rounding": (
        "kaplan_meier",
        {"data": table("duration, event", (75.5947980835001, 1), (75.5947980834999, 0), (80, 0))},
    ),
    "periods against single years": (
        "smr",
        _COHORT
        | {
            "events": table(
                "age, period, period_to, events, person_time", (50, 2000, 2002, 3, 100)
            ),
            "reference": table(
                "age, period, events, person_time", (50, 2000, 100, 1e4), (50, 2001, 300, 1e4)
            ),
            "adjust": "period",
        },
    ),
    "ages that nobody was at": (
        "smr",
        _COHORT
        | {
            "events": table(
                "age, events, person_time", (40, 1, 50), (42, 0, 0), (70, 2, 50), (72, 0, 0)
            ),
            "reference": table(
                "age, events, person_time", *[(age, age, 1e4) for age in range(40, 90, 10)]
            ),
        },
    ),
    "a life table's reliability": (
        "suppress",
        {
            "data": table(
                "age_from, events, lx, estimate, method, note",
                *[(0, 3, 1e5, 80.0, "silcocks", ""), (1, 874, 99e3, 79.5, "silcocks", "")],
            ),
            "rule": "phe",
        },
    ),
}

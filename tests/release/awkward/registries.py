"""Tidy synthetic deaths and populations, and a plain call of each measure on them."""

import datetime
import itertools

from tests.release.awkward.draft import FIVE_YEARS, Draft, drop_column

DIRECT = ["standardized_rate", "standardized_rate:given", "standardized_rate:pooled"]
DIRECT += ["standardized_rate", "standardized_strata", "standardized_strata:given", "compare_rates"]
INDIRECT = ["smr", "smr", "smr:counts", "smr:rates", "smr:no ages"]
LIFE = ["life_table", "life_table", "life_table:ax"]
LOSSES = ["ypll", "yll", "yll:given", "yld", "daly"]
BANDED = ["rate:ages", "rate:ages", *DIRECT, *INDIRECT, *LIFE]
AGED = [*BANDED, *LOSSES, "check"]
AGELESS = ["rate", "rate", "causes", "prevalence", "vital_statistics"]
ALL = [*AGED, *AGELESS, "life_table:rates"]

VALUES = {
    "region": ["north", "south", "east"],
    "sex": ["female", "male"],
    "year": [2019, 2020],
    "urban": [True, False],
    "district": ["11", "12"],
    "income": ["high", "low"],
    "stage": [1, 2, 3],
}
CAUSES = ["C34", "I21"]
ABRIDGED = [0, 1, *FIVE_YEARS[1:]]
_BOUNDS = [FIVE_YEARS, FIVE_YEARS, ABRIDGED, [0, *range(5, 95, 10)], [0, 15, 45, 65]]


def layout(rng, recipe):
    """A draft with no tables yet. Half have three `by` columns or more, which changes the plan."""
    width = rng.choice([0, 1, 1, 2, 2, 3, 3, 3, 4, 4, 5])
    draft = Draft(rng, recipe, [])
    draft.by_cause = width > 0 and draft.measure not in ("causes", "vital_statistics")
    draft.by_cause &= draft.chance(0.25)
    names = ["region", "sex", "year", "urban", "district"]
    draft.keys = rng.sample(names, width - draft.by_cause)
    needs_population = recipe in ("prevalence", "vital_statistics", "smr:no ages")
    draft.own_denominators = not needs_population and draft.chance(0.2)
    draft.bounds = rng.choice(_BOUNDS)
    draft.people_style = draft.one_of("labels", "numbers")
    draft.records = draft.chance(0.35)
    draft.event_style = draft.one_of("years", "years", "years", "fractions", "labels", "labels")
    if recipe in ("life_table:ax", "life_table:rates") or draft.own_denominators:
        draft.own_denominators |= recipe == "life_table:rates"
        draft.records, draft.event_style = False, draft.people_style
    if recipe.endswith((":given", ":counts", ":rates")) and draft.keys and draft.chance(0.3):
        draft.other_keys = [rng.choice(draft.keys)]
    return draft


def bands(bounds):
    return list(zip(bounds, [*bounds[1:], None], strict=True))


def written(low, high, style):
    if style == "numbers":
        return low
    return f"{low}+" if high is None else f"{low}-{high - 1}" if high > low + 1 else str(low)


def combinations(names):
    values = itertools.product(*(VALUES[name] for name in names))
    return [dict(zip(names, each, strict=True)) for each in values]


def draw(draft):
    """Give a draft its tables and options."""
    rng = draft.rng
    groups = combinations(draft.keys)
    groups = rng.sample(groups, min(len(groups), 2 if len(draft.bounds) > 30 else 4))
    within = [name for name in draft.adjust if name not in draft.keys]
    within += ["income"] * (draft.measure == "compare_rates")
    groups = [group | part for group in groups for part in combinations(within)]
    people = [
        group | {"age": written(*band, draft.people_style), "population": rng.randint(200, 9000)}
        for group in groups
        for band in bands(draft.bounds)
    ]
    if draft.own_denominators:
        causes = [{"cause": cause} for cause in CAUSES] if draft.by_cause else [{}]
        events = [
            row | cause | {"deaths": rng.randint(0, 30)} for row in people for cause in causes
        ]
        draft.tables["events"] = events
    else:
        draft.tables |= {"events": _events(draft, groups), "population": people}
    if draft.by:
        draft.options["by"] = rng.sample(draft.by, len(draft.by))
    if draft.adjust:
        draft.options["adjust"] = draft.adjust
    _CALLS[draft.measure](draft, groups)


def _events(draft, groups):
    rng, rows = draft.rng, []
    causes = [{"cause": cause} for cause in CAUSES] if draft.by_cause else [{}]
    spans = bands(draft.event_bounds or draft.bounds)
    filled = 1 if draft.event_style == "numbers" or draft.measure == "life_table" else 0.6
    for group, cause, (low, high) in itertools.product(groups, causes, spans):
        if not draft.chance(filled):
            continue
        for _ in range(rng.randint(1, 2) if draft.records else 1):
            age = rng.randrange(low, high or low + 18)
            if draft.event_style == "fractions":
                age += draft.one_of(0.0, 0.25, 0.5, 0.9)
            elif draft.event_style != "years":
                age = written(low, high, draft.event_style)
            count = {} if draft.records else {"deaths": rng.randint(0, 30)}
            rows.append(group | cause | {"age": age} | count)
    rng.shuffle(rows)
    return rows


def _other(draft, figures):
    """A standard, reference or life table, with `figures(age)` in each row."""
    style = draft.one_of("labels", "numbers")
    return [
        key | {"age": written(low, high, style)} | figures(low)
        for key in combinations(list(dict.fromkeys(draft.other_keys + draft.adjust)))
        for low, high in bands(draft.other_bounds or draft.bounds)
    ]


def weights(draft):
    return _other(draft, lambda age: {"weight": draft.rng.randint(1, 90) * 100})


def _rate(draft, groups):
    if draft.recipe == "rate:ages":
        draft.options["age"] = "age"


def _direct(draft, groups):
    if draft.recipe.endswith(":given"):
        draft.tables["standard"] = weights(draft)
    elif draft.recipe.endswith(":pooled") or draft.adjust:
        draft.options["standard"] = "pooled"
    elif draft.chance(0.5):
        names = "europe_2013", "segi_1960", "US_2000", "us_2000_single", "pooled"
        draft.options["standard"] = draft.one_of(*names)
    if draft.measure == "compare_rates":
        draft.options |= {"compare": "income", "baseline": draft.one_of("high", "low")}


def _smr(draft, groups):
    rng = draft.rng
    if draft.recipe == "smr:rates":
        draft.tables["reference"] = _other(draft, lambda age: {"rate": rng.randint(1, 90) / 1e4})
    elif draft.recipe != "smr":
        draft.tables["reference"] = _other(
            draft,
            lambda age: {"deaths": rng.randint(1, 400), "population": rng.randint(1, 9) * 1e4},
        )
    if draft.recipe == "smr:no ages":
        for column in ["age", *(name for name in draft.adjust if name not in draft.keys)]:
            drop_column(draft.tables["events"], column)
        if draft.chance(0.3):
            draft.options |= {"age": None, "population_age": "age"}


def _life_table(draft, groups):
    events = draft.tables["events"]
    widths = {
        written(low, high, draft.people_style): (high or low + 10) - low
        for low, high in bands(draft.bounds)
    }
    if draft.recipe == "life_table:rates":
        draft.options["rate"] = "mx"
        for row in events:
            row["mx"] = (row.pop("deaths") + 1) / row.pop("population")
    if draft.recipe == "life_table:ax" or (
        draft.recipe == "life_table:rates" and draft.chance(0.3)
    ):
        draft.options["ax"] = "lived"
        for row in events:
            row["lived"] = widths.get(row["age"], 1) * draft.one_of(0.25, 0.5, 0.75)


def _ypll(draft, groups):
    if draft.chance(0.5):
        draft.options["cutoff"] = draft.one_of(65, 70, 72.5, 90)


def _yll(draft, groups):
    if draft.recipe == "yll:given":
        column = draft.one_of("expectancy", "ex", "estimate")
        draft.tables["life_table"] = _other(
            draft, lambda age: {column: 88 - 0.85 * age + draft.rng.randint(0, 20) / 10}
        )
    elif draft.chance(0.5):
        by_sex = ["gbd_1990"] * 2 * ("sex" in draft.keys)
        draft.options["life_table"] = draft.one_of("who_ghe_2013", *by_sex)


def _disabled(draft, rows):
    if draft.chance(0.6):
        draft.options["duration"] = "duration"
    for row in rows:
        row["disability_weight"] = draft.one_of(0.05, 0.2, 0.6)
        if "duration" in draft.options:
            row["duration"] = draft.one_of(0.5, 2.0, 12.0)
    return rows


def _yld(draft, groups):
    _disabled(draft, draft.tables["events"])


def _daly(draft, groups):
    _yll(draft, groups)
    draft.tables["cases"] = _disabled(draft, _events(draft, groups))


def _causes(draft, groups):
    for row in draft.tables["events"]:
        row["cause"] = draft.one_of(*CAUSES, "I64", "J18.9", "R99", None)
    if draft.chance(0.3):
        draft.options["top"] = 2


def _prevalence(draft, groups):
    draft.options |= {"period_start": "2020-01-01", "period_end": "2020-12-31"}
    if not draft.records:
        draft.options |= {"count": "deaths", "id": None}
    for number, row in enumerate(draft.tables["events"]):
        onset = datetime.date(2019, 1, 1) + datetime.timedelta(draft.rng.randrange(900))
        resolved = onset + datetime.timedelta(draft.rng.randrange(400))
        row |= {"id": number, "onset": onset, "resolved": draft.one_of(resolved, resolved, None)}


def _vital_statistics(draft, groups):
    _causes(draft, groups)
    draft.options.pop("top", None)
    draft.tables["births"] = [group | {"births": draft.rng.randint(300, 900)} for group in groups]


def _check(draft, groups):
    if draft.chance(0.4):
        draft.options.pop("by", None)


_CALLS = {
    "rate": _rate,
    "standardized_rate": _direct,
    "standardized_strata": _direct,
    "compare_rates": _direct,
    "smr": _smr,
    "life_table": _life_table,
    "ypll": _ypll,
    "yll": _yll,
    "yld": _yld,
    "daly": _daly,
    "causes": _causes,
    "prevalence": _prevalence,
    "vital_statistics": _vital_statistics,
    "check": _check,
}

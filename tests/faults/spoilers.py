"""Ways to spoil a right registry. Each gives the spoilt one, and the pattern of its cause."""

import numpy as np
import pandas as pd

from tests.faults.registries import BANDS

TOTAL_NAMES = ["0", "_T", "National", "00", "Whole kingdom", "ZZ", "Total", "ทั่วราชอาณาจักร", "کشور"]
COUNT_NAMES = [
    "n",
    "Freq",
    "val",
    "OBS_VALUE",
    "Total Deaths",
    "dx",
    "จำนวนตาย",
    "تعداد فوت",
    "obitos",
]


def _pick(rng, values):
    return values[rng.integers(len(values))]


def _place(rng, registry):
    return _pick(rng, sorted(set(registry.population.province)))


def _years_beyond(rng, registry):
    """Shifts that take the last year to one to three years before or after all the others."""
    steps = np.arange(1, rng.integers(2, 5))
    before = registry.population.year.min() - registry.last_year
    return steps if rng.random() < 0.5 else before - steps


def more_years_of_people(rng, registry):
    people = registry.population
    last = people[people.year == registry.last_year]
    more = [last.assign(year=last.year + shift) for shift in _years_beyond(rng, registry)]
    return registry.with_(population=pd.concat([people, *more])), r"covers (only )?\d{4}"


def more_years_of_events(rng, registry):
    events = registry.events
    if "year" in events:
        last = events[events.year == registry.last_year]
        more = [last.assign(year=last.year + shift) for shift in _years_beyond(rng, registry)]
    else:
        dates = pd.to_datetime(events.date_of_death)
        last = dates[dates.dt.year == registry.last_year]
        more = [
            events.loc[last.index].assign(date_of_death=(last + pd.DateOffset(years=shift)).dt.date)
            for shift in _years_beyond(rng, registry).tolist()
        ]
    cause = "in years with no denominator|give years := "
    return registry.with_(events=pd.concat([events, *more])), cause


def a_province_with_no_events(rng, registry):
    place, events = _place(rng, registry), registry.events
    cause = f"'province' that .* lacks, such as '{place}'|at all for th.* 'province'"
    return registry.with_(events=events[events.province != place]), cause


def a_province_with_no_people(rng, registry):
    place, people = _place(rng, registry), registry.population
    cause = f"'province' that .* lacks, such as '{place}'|'{place}' has no population"
    return registry.with_(population=people[people.province != place]), cause


def a_total_row(rng, registry):
    side, figure = _pick(rng, [("events", "deaths"), ("population", "population")])
    rows = getattr(registry, side)
    column = _pick(rng, [name for name in ("province", "sex", "cause") if name in rows])
    keys = [name for name in rows if name not in (column, figure)]
    name = _pick(rng, TOTAL_NAMES)
    totals = rows.groupby(keys, dropna=False)[figure].sum().reset_index().assign(**{column: name})
    return registry.with_(**{side: pd.concat([rows, totals])}), f"total|'{name}'|at all for this"


def a_renamed_count(rng, registry):
    name = _pick(rng, COUNT_NAMES)
    renamed = registry.events.rename(columns={"deaths": name})
    return registry.with_(events=renamed), f"'{name}' may hold counts"


def coded_ages(rng, registry):
    """Ages with a digit for their unit, as Brazil writes them, or the numbers of their bands."""
    events, people = registry.events, registry.population
    if rng.random() < 0.5:
        cause = "most ages are unknown|no ages|no events of known age|no death has an age"
        return registry.with_(events=events.assign(age=400 + events.age)), cause
    events, people = (
        rows.assign(age=np.searchsorted(BANDS, rows.age, side="right")) for rows in (events, people)
    )
    return registry.with_(events=events, population=people), "numbers of age groups"


def a_respelt_key(rng, registry):
    place, events = _place(rng, registry), registry.events
    # Short names that are one letter apart are often two places, so those get no slip of a letter.
    slips = [place[:-1], place[:2] + place[1:]] * (len(place) >= 5)
    spelling = _pick(rng, [place.upper(), place + " ", *slips])
    respelt = (events.province == place) & (rng.random(len(events)) < _pick(rng, [0.3, 1]))
    events = events.assign(province=events.province.mask(respelt, spelling))
    cause = f"'{spelling.strip()} ?'|at all for th.* 'province'"
    return registry.with_(events=events), cause


#: Each way, and whether it needs a table of counts.
SPOILERS = {
    more_years_of_people: None,
    more_years_of_events: None,
    a_province_with_no_events: None,
    a_province_with_no_people: None,
    a_total_row: True,
    a_renamed_count: True,
    coded_ages: None,
    a_respelt_key: None,
}

"""An endless, seeded series of calls on awkward synthetic tables.

Each round has a case for every oddity, which has up to two others beside it. Rounds differ in
their measures, layouts and companions. Adding an oddity changes the cases.
"""

import itertools
import math
import random
from dataclasses import dataclass

from tests.release.awkward import (
    cohorts,
    odd_ages,
    odd_keys,
    odd_measures,
    odd_options,
    odd_rows,
    registries,
)
from tests.release.awkward.draft import LAYOUT, ODDITIES, Unsuited, need

_MODULES = [
    module.__name__ for module in (odd_measures, odd_ages, odd_rows, odd_keys, cohorts, odd_options)
]
# By module, so that the series does not depend on the order of imports.
_ODDITIES = sorted(ODDITIES, key=lambda oddity: _MODULES.index(oddity.apply.__module__))
_FIRST_TABLE = {
    "yld": "cases",
    "daly": "deaths",
    "prevalence": "episodes",
    "vital_statistics": "deaths",
    **dict.fromkeys(cohorts.ALL, "data"),
}
_TRIES = 2000

#: The number of cases that it takes to lead with every oddity.
ROUND = len(_ODDITIES)
# Spreads the first few cases over all the modules.
_STRIDE = next(step for step in itertools.count(37) if math.gcd(step, ROUND) == 1)


@dataclass(frozen=True)
class Case:
    title: str
    measure: str
    arguments: dict[str, object]
    oddities: list[str]


def first(count):
    return [_case(number) for number in range(count)]


def exists(title):
    number = title.split("-")[0]
    return number.isdigit() and _case(int(number)).title == title


def _case(number):
    rng = random.Random(number)
    lead = _ODDITIES[number * _STRIDE % ROUND]
    for _ in range(_TRIES):
        try:
            draft, applied = _draft(rng, lead)
            tables = {name: draft.arrow(name) for name in draft.tables}
        except Unsuited:
            continue
        events = {_FIRST_TABLE.get(draft.measure, "events"): tables.pop("events")}
        title = f"{number:04}-{draft.measure}-{lead.name}"
        return Case(title, draft.measure, events | tables | draft.options, applied)
    raise RuntimeError(f"No draft suits {lead.name}.")


def _draft(rng, lead):
    recipe = rng.choice(lead.recipes)
    family = cohorts if recipe in cohorts.ALL else registries
    harmless = [each for each in _ODDITIES if recipe in each.recipes and not each.fault]
    # A fault has less company, lest the two make a second fault, of which either may be raised.
    others = rng.sample(harmless, rng.choice([0, 0, 1] if lead.fault else [0, 1, 1, 2, 2]))
    chosen = {each.name: each for each in [*others, lead]}.values()
    # Beside an empty table, the lead would have no rows to show in.
    need(not {"no_events", "empty_cohort"} & {each.name for each in others})
    draft, applied = family.layout(rng, recipe), []
    for oddity in sorted(chosen, key=lambda each: (each.stage, each is lead)):
        if oddity.stage > LAYOUT and not draft.tables:
            family.draw(draft)
        oddity.apply(draft)
        applied.append(oddity.name)
    if not draft.tables:
        family.draw(draft)
    return draft, applied

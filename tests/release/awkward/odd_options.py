"""Options that are refused whatever the tables hold."""

from tests.release.awkward.draft import SPELLING, oddity

_REFUSED = {
    "no_table_of_events": ("rate", {"events": None}),
    "breaks_without_age": ("rate", {"breaks": [0, 65]}),
    "breaks_in_half_years": ("rate:ages", {"breaks": [0, 40.5]}),
    "age_range_without_age": ("standardized_rate:pooled", {"age": None, "age_to": 65}),
    "age_range_backwards": ("standardized_rate", {"age_from": 65, "age_to": 45}),
    "built_in_standard_without_age": ("standardized_rate", {"age": None, "standard": "us_2000"}),
    "pooled_reference_without_age": ("smr", {"age": None, "population_age": "age"}),
    "life_table_without_age": ("life_table", {"age": None}),
    "breaks_beside_ax": ("life_table:ax", {"breaks": [0, 65]}),
    "count_beside_rate": ("life_table:rates", {"count": "mx"}),
    "years_lost_without_age": ("yll", {"age": None}),
    "code_for_one_sex": ("yll", {"male_value": 1}),
    "discount_as_a_percentage": ("yll", {"discount": 3}),
    "age_weighting_over_one": ("yll", {"age_weighting": 2}),
    "preset_beside_discount": ("yld", {"preset": "gbd_1990", "discount": 0.05}),
    "no_disability_weight": ("yld", {"disability_weight": None}),
    "age_weights_without_age": ("yld", {"age": None, "age_weighting": 1}),
    "cause_outside_by": ("daly", {"cause": "disease"}),
    "no_event_column": ("kaplan_meier", {"event": None}),
    "no_duration_column": ("kaplan_meier", {"duration": None}),
    "origin_without_exit": ("kaplan_meier", {"origin": "duration"}),
    "duration_beside_exit": ("kaplan_meier", {"duration": "t", "origin": "a", "exit": "b"}),
    "negative_time": ("kaplan_meier", {"times": [-1]}),
}


def _list(name, recipe, options):
    def apply(draft):
        draft.options |= options

    apply.__name__ = name
    oddity([recipe], SPELLING, fault=True)(apply)


for _name, (_recipe, _options) in _REFUSED.items():
    _list(_name, _recipe, _options)

"""Each measure's comment says which of its result's columns are figures, and which are keys."""

import re

import pytest

from episql import library
from tests.remote.cases import CALLS, local_result, registry

#: These give back their input's columns.
PASSING_ON = ("suppress", "classify_causes")


def figures_among(names, con):
    query = "SELECT name FROM unnest(?::VARCHAR[]) AS names(name) WHERE _epi_is_figure_name(name)"
    return {name for (name,) in con.execute(query, [sorted(names)]).fetchall()}


def given_keys(measure, arguments):
    """The columns that a result has because the call names them."""
    names = set()
    for option in ("by", "adjust", "compare", "area"):
        value = arguments.get(option, [])
        names |= {value} if isinstance(value, str) else set(value)
    if measure in PASSING_ON:
        names |= set(registry()[arguments["data"].name].column_names)
    return {name.lower() for name in names}


@pytest.mark.parametrize("title", CALLS)
@pytest.mark.sweep
def test_every_result_column_is_a_key_or_a_figure_of_its_own_measure(title, con):
    measure = title.split(":")[0]
    macro = library.macros([f"epi_{measure}"])[-1]
    lines = re.findall(r"\bKeys: ([\w, ]+)\.", macro.comment)
    keys = {name for line in lines for name in line.split(", ")}
    columns = {name.lower() for name in local_result(title).column_names}
    columns -= given_keys(measure, CALLS[title])
    declared_anywhere = {name for each in library.macros() for name in each.figures}
    shared = figures_among(columns, con) - declared_anywhere

    assert columns - shared - keys - set(macro.figures) == set()
    assert figures_among(columns, con) == columns - keys
    if measure not in PASSING_ON:
        assert set(macro.figures) <= {name.lower() for name in local_result(title).column_names}

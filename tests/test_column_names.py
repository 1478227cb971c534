"""What SQL and Python make of a column's name, from the lists in seeds/column_names.csv."""

import pytest

from episql import library
from episql.files.names import AGE_NAME, PEOPLE_NAME


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *((name, "age") for name in ["Age", "age_group", "AgeBand", "กลุ่มอายุ", "گروه سنی"]),
        *((name, "people") for name in ["SEXO", "region", "จังหวัด", "جنسيت"]),
        *((name, "cause") for name in ["ICD10", "underlying cause", "สาเหตุการตาย"]),
        *((name, None) for name in ["stage", "agent", "sex_ratio", "because", "حسن"]),
    ],
)
def test_sql_and_python_tell_the_kind_of_a_name(name, kind, con):
    query = "SELECT _epi_is_age_name($1), _epi_is_people_name($1), _epi_is_cause_name($1)"
    expected = (kind == "age", kind == "people", kind == "cause")
    assert con.execute(query, [name]).fetchall() == [expected]
    assert (bool(AGE_NAME.fullmatch(name)), bool(PEOPLE_NAME.fullmatch(name))) == expected[:2]


def test_no_sql_file_hides_a_list_behind_a_copy_of_its_own():
    loaded = {macro.name: macro for macro in library.macros()}
    assert [
        name for name, text in library._listed().items() if loaded[name].definition != text
    ] == []

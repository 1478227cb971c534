"""Eurostat, DATASUS TabNet and the WHO Mortality Database: synthetic files in their form."""

import warnings

import pyarrow as pa
import pytest

import episql
from tests.helpers import keyed, one

POPULATION = pa.table({"population": [100_000]})
EUROSTAT = "sex,geo\\time\t2020W99 \t2020W01 \nF,AA\t: \t153 p\nM,NA\t: c\t1.234 \n"


@pytest.mark.parametrize("end", ["\n", "\t\r\n"])
def test_eurostat_is_long_with_its_flags(save, end):
    assert episql.read(save(EUROSTAT.replace("\n", end))).to_pydict() == {
        "sex": ["F", "F", "M", "M"],
        "geo": ["AA", "AA", "NA", "NA"],
        "time": ["2020W99", "2020W01"] * 2,
        "year": [2020] * 4,
        "week": [None, 1] * 2,
        "value": [None, 153, None, 1.234],
        "flag": [None, "p", "c", None],
    }


@pytest.mark.parametrize(
    ("period", "options", "expected"),
    [
        ("2020", {"wide": "year", "value": "deaths"}, {"year": 2020, "deaths": 7}),
        ("2020-03", {}, {"TIME_PERIOD": "2020-03", "year": 2020, "month": 3, "value": 7}),
        ("2020-Q2", {}, {"TIME_PERIOD": "2020-Q2", "year": 2020, "quarter": 2, "value": 7}),
    ],
)
def test_eurostat_periods(save, period, options, expected):
    read = episql.read(save(f"freq,geo\\TIME_PERIOD\t{period} \nA,BE\t7 ep\n"), **options)
    assert one(read) == {"freq": "A", "geo": "BE", **expected, "flag": "ep"}


def test_eurostat_as_it_stands(save):
    path = save("sex,geo\\time\t2019 \t2020 \nF,AA\t5 \t6 \n")
    assert episql.read(path, wide=False).column_names == ["sex,geo\\time", "2019", "2020"]
    assert one(episql.rate(path, POPULATION, count="2020"))["events"] == 6


TABNET = """ Mortalidade - Madeland
Período:2019
"Faixa Etária";"Masc";"Fem";"Ign";"Total"
"0 a 64 anos";40;30;-;70
"65 anos e mais";90;110;1;201
"Total";130;140;1;271
 Fonte: sintética
 Notas:
 "Relatório sintético. Edição de teste".
"""


def test_tabnet_has_zeros_for_dashes_and_needs_no_warning(save):
    path = save(TABNET, encoding="cp1252")
    with warnings.catch_warnings(action="error"):
        assert episql.read(path)["Ign"].to_pylist() == [0, 1, 1]
        deaths = episql.File(path, wide="sex", value="deaths", rename={"1": "age"})
        assert one(episql.rate(deaths, POPULATION, where="age <> 'Total'"))["events"] == 271
    assert episql.read(path, missing="-")["Ign"].to_pylist() == [None, 1, 1]


def test_rows_below_a_tabnet_footer_are_not_lost(save):
    with pytest.raises(episql.InputError, match="line 7"):
        episql.read(save(TABNET + TABNET))


#: The columns that each format fills, as in WHO's population file: 2 to 25.
FILLED = {
    "00": "xxxxxxxxxxxxxxxxxxxxxxxx",
    "01": "xxxxxxxxxxxxxxxxxxxxxx..",
    "02": "xx...xxxxxxxxxxxxxxxxx..",
    "07": "xx...x.x.x.x.x.x.x.x....",
    "09": "........................",
}
DEATHS = "Country,Admin1,SubDiv,Year,List,Cause,Sex,Frmat,IM_Frmat," + "".join(
    f"{name}{number},"
    for name, last in (("Deaths", 26), ("IM_Deaths", 4))
    for number in range(1, last + 1)
).removesuffix(",")


def who_row(cause, form, each, year=2019, part="", listed="104", unknown=0):
    """`each` deaths in every column that the format fills."""
    ages = [str(each) if mark == "x" else "" for mark in FILLED[form]]
    total = each * (FILLED[form].count("x") or 1) + unknown
    return (
        f"9999,{part},,{year},{listed},{cause},1,{form},01,{total},{','.join(ages)},{unknown},,,,"
    )


@pytest.fixture
def who(save):
    return lambda *rows: save("\n".join([DEATHS, *rows]))


@pytest.mark.parametrize(
    ("form", "first", "last", "size"),
    [
        ("00", ["0", "1", "2", "3", "4", "5-9"], ["90-94", "95+"], 24),
        ("01", ["0", "1", "2"], ["80-84", "85+"], 22),
        ("02", ["0", "1-4", "5-9"], ["80-84", "85+"], 19),
        ("07", ["0", "1-4", "5-14", "15-24"], ["65-74", "75+"], 10),
        ("09", ["unknown"], ["unknown"], 1),
    ],
)
def test_who_heeds_the_format(who, form, first, last, size):
    read = episql.read(who(who_row("I219", form, 3)))
    assert read.column_names == ["Country", "Year", "List", "Cause", "Sex", "age", "deaths"]
    ages = read["age"].to_pylist()
    assert (ages[: len(first)], ages[-len(last) :]) == (first, last)
    assert read["deaths"].to_pylist() == [3] * size


def test_who_all_causes_is_no_cause(who):
    path = who(who_row("AAA", "02", 5), who_row("I219", "02", 3), who_row("C349", "02", 2))
    assert episql.causes(path, cause="Cause")["events"].to_pylist() == [57, 38]
    assert one(episql.rate(path, POPULATION))["events"] == 95
    assert one(episql.rate(path, POPULATION, count="Deaths1"))["events"] == 95
    assert one(episql.rate(path, POPULATION, where="Cause = 'AAA'"))["events"] == 95
    renamed = episql.File(path, rename={"Cause": "icd"})
    assert one(episql.rate(renamed, POPULATION, where="icd = 'AAA'"))["events"] == 95
    with pytest.raises(episql.InputError, match="counted twice"):
        episql.rate(path, POPULATION, where="Cause IN ('AAA', 'C349')")
    assert episql.read(path, wide=False)["Deaths1"].to_pylist() == [95, 57, 38]


def test_who_all_causes_stays_as_a_total_where_the_others_do_not_add_up_to_it(who):
    rows = [("1000", 5), ("1026", 5), ("1034", 2)]
    path = who(*(who_row(cause, "02", each, listed="101") for cause, each in rows))
    with pytest.raises(episql.EpiSQLError, match="total rows"):
        episql.rate(path, POPULATION)
    assert one(episql.rate(path, POPULATION, where="Cause = '1000'"))["events"] == 95


def test_who_parts_are_not_added_to_their_country(who):
    path = who(who_row("I219", "02", 3), who_row("I219", "02", 1, part="901"))
    with warnings.catch_warnings(action="error"):
        assert one(episql.rate(path, POPULATION))["events"] == 57
    assert one(episql.rate(path, POPULATION, where="Admin1 = 901"))["events"] == 19
    with pytest.warns(episql.EpiSQLWarning, match="parts of countries.*--keep Admin1,SubDiv"):
        assert episql.read(path).num_rows == 19
    assert episql.read(path, keep="Admin1").num_rows == 38
    assert one(episql.rate(episql.File(path, keep="Admin1"), POPULATION))["events"] == 57


def test_who_another_countrys_years_are_not_this_ones(who):
    path = who(who_row("I219", "02", 10, 2005).replace("9999", "1111"), who_row("I219", "02", 10))
    people = pa.table({"Year": range(2005, 2020), "population": [100_000] * 15})
    assert one(episql.rate(path, people, where="Country = 9999"))["estimate"] == 190


@pytest.mark.slow
def test_who_in_a_report(who, tmp_path):
    path = who(
        who_row("I219", "02", 1, 2018), who_row("I219", "00", 1), who_row("I219", "07", 1, 1990)
    )
    people = pa.table({"age": ["0-4", "5-79", "80+"], "population": [1000] * 3})
    episql.report(path, people, path=(page := tmp_path / "r.html"), where="Year > 2000")
    assert "overlap" not in page.read_text("utf-8")


def test_who_years_in_other_formats_share_their_bands(who):
    forms = {2017: "07", 2018: "02", 2019: "00"}
    path = who(*(who_row("I219", form, 1, year) for year, form in forms.items()))
    people = pa.table({"age": ["0", "1-4", "5-74", "75+"], "population": [100] * 4})
    options = {"by": "Year", "standard": people.rename_columns(["age", "weight"])}
    with warnings.catch_warnings(action="error"):
        rates = episql.standardized_rate(path, people, where="Year > 2017", **options)
    assert rates["estimate"].to_pylist() == pytest.approx([19 * 250, 24 * 250])
    with pytest.warns(episql.EpiSQLWarning, match="wide bands of age.*65-74, 75\\+"):
        rates = keyed(episql.standardized_rate(path, people, **options), "Year")
    assert [rates[year]["events"] for year in forms] == [10, 19, 24]


def test_who_unknown_and_missing_figures(who):
    row = who_row("I219", "02", 3, unknown=4).replace(",3,3,,", ",3,,,")
    deaths = keyed(episql.read(who(row)), "age")
    assert (deaths["1-4"]["deaths"], deaths["unknown"]["deaths"]) == (None, 4)


def test_who_with_columns_cut_off_loses_no_deaths(save):
    path = save("Country,Year,Sex,Frmat,Deaths1,Deaths2,Deaths3\n9999,2019,1,02,100,10,2\n")
    with pytest.warns(episql.EpiSQLWarning, match="lacks some of WHO's columns"):
        read = episql.read(path).to_pydict()
    assert (read["age"], read["deaths"]) == (["0", "1-4", "unknown"], [10, 2, 88])


@pytest.mark.parametrize(("form", "message"), [("02", "does not use"), ("10", "not from 00")])
def test_who_figures_against_their_format_are_refused(who, form, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.read(who(who_row("I219", "00", 3).replace(",00,01,", f",{form},01,")))

import io
import re
import sys

import pyarrow.parquet
import pytest

import episql
from tests.helpers import keyed, table
from tests.plots.registries import PERSIAN, SCRIPT, THAI, TINY, registry, suppressed_report
from tests.reports.pages import rows, section, words

pytestmark = pytest.mark.slow


def test_sections_come_in_order_with_methods_that_name_the_standard_and_limits():
    page = suppressed_report().html
    assert re.findall('<section id="(.*?)"', page) == [
        *("findings", "rates", "trends", "life", "gap", "causes", "years", "smr"),
        *("quality", "methods"),
    ]
    assert page.count("<picture>") == 7
    methods = "".join(section(page, "methods").itertext())
    for phrase in ("WHO world standard 2000-2025", "Fay and Feuer", "95%", "under 10 deaths"):
        assert phrase in methods


def test_the_figures_are_those_worked_by_hand():
    page = suppressed_report().html
    # 3 years of 2 causes of 240 deaths, and 2 x (0 + 1 + 4) more, in 12,000 person-years.
    assert rows(page, "rates")[PERSIAN][1:4] == ["12,083.3", "1,450", "12,000"]
    assert rows(page, "smr")[PERSIAN][1] == "1,450"
    # 3 x 6 x (2 x 75 + 3 x 45 + 15 x 15) years.
    assert rows(page, "years")[PERSIAN][2:4] == ["9,180", "360"]


def test_a_suppressed_count_is_in_no_table_figure_or_finding_nor_is_the_one_that_protects_it():
    report = suppressed_report()
    for anchor in ("rates", "smr", "life", "years", "trends"):
        notes = {note.text: note.tail for note in section(report.html, anchor).iterfind("p/b")}
        for region in (TINY, SCRIPT):
            *figures, marks = rows(report.html, anchor)[region]
            assert set(figures) <= {"–", "1,332", "12,000", "2020", "2022"}  # People and years.
            assert "suppressed" in " ".join(notes[mark] for mark in marks.split())
    assert "2,918 deaths" in words(report.html)  # Less those shown, 497: any of ten pairs.
    causes = [row[1].text or row[1][0].text for row in section(report.html, "causes").iter("tr")]
    assert causes[1:] == [
        *("Diseases of the circulatory system", "Neoplasms", "Diseases of the respiratory system")
    ]
    assert [*rows(report.html, "causes")] == ["1", "–"]
    assert "impossible ages" in words(report.html)
    results = words(report.html.partition('<section id="methods">')[0])
    assert not re.search(r"(?<![\d.,])(7|777|490|1,455)(?![.,]?\d)", results)
    assert any("subtraction" in warning for warning in report.warnings)

    rates, trends, life, _, causes, years, smr = (chart.axes[0] for chart in report.charts[::2])
    for axes in (rates, life, years):
        assert axes.get_yticklabels()[-1].get_text() == TINY
        assert [remark.get_text() for remark in axes.texts] == ["suppressed"] * 2
        assert not any(x == x for line in axes.lines for x, y in line.get_xydata() if y >= 2)
    assert sum(len(line.get_xdata()) for line in smr.lines if line.get_marker() != "None") == 2
    assert sum(bar.get_width() > 0 for bar in causes.patches) == 1
    assert sum(y > 0 for line in trends.lines for y in line.get_ydata()) == 6


def test_life_expectancy_is_judged_by_all_its_deaths_and_the_sql_runs(con, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, data in zip(("deaths", "population"), registry(), strict=True):
        pyarrow.parquet.write_table(data, f"{name}.parquet")
    page = suppressed_report().html
    for anchor, places in (("life", 1), ("trends", 2)):
        sql = section(page, anchor).find(".//code").text
        again = keyed(con.sql(sql).to_arrow_table(), "region")
        shown = float(rows(page, anchor)[THAI][0].split()[0])
        assert shown == pytest.approx(again[THAI]["estimate"], abs=0.5 * 10**-places)
        assert again[TINY]["estimate"] is again[SCRIPT]["estimate"] is None
        if anchor == "life":
            assert again[PERSIAN]["events"] == 1450  # Its first band has 36.


def test_the_command_gives_crude_rates_and_says_why_there_are_no_others(
    run, con, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text("area,deaths,population\nNorth,30,1000\nSouth,5,2000\n")
    status, _, messages = run("report", "in.csv", "--by", "area", "--where", "deaths > 9")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (status, "not standardized" in messages) == (0, True)
    assert rows(page, "rates") == {"North": ["3,000.0 (2,024.1 to 4,282.7)", "30", "1,000"]}
    assert re.search(r"Life expectancy\.\s+The deaths have no column of ages", words(page))
    assert str(tmp_path) not in page
    again = con.sql(section(page, "rates").find(".//code").text).to_arrow_table()
    assert again["estimate"].to_pylist() == [3000]


def test_a_section_that_fails_says_why_and_standard_input_leaves_no_path(
    run, tmp_path, monkeypatch
):
    data = b"area,deaths,population\nNorth,-3,1000\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    status, _, messages = run("report", "-", "-o", tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert (status, "could not be computed" in messages) == (0, True)
    assert "-3" in "".join(section(page, "rates").itertext())
    assert "The data have errors" in page
    assert "/" not in words(page)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "aera"}, "by names the column 'aera'"),
        ({"cause": "icd"}, "cause names the column 'icd'"),
        ({"standard": "who"}, "who_2000_2025"),
        ({"suppress": "cdc"}, "nchs_2023"),
        ({"suppress": "nchs_2023", "level": 0.9}, "judges 95% limits"),
        ({"level": 95}, "level"),
        ({"where": "yaer = 1"}, "yaer"),
        ({"path": "report.pdf"}, "must end in one of: .html"),
    ],
)
def test_a_fault_of_the_call_stops_the_report(options, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.report(table("area, deaths", ("North", 1)), **options)


def test_without_people_there_are_no_rates_and_with_one_years_there_is_a_doubt():
    deaths = table("year, deaths", (2020, 5), (2021, 6), (2022, 7))
    with pytest.warns(episql.EpiSQLWarning, match="has no rates"):
        assert 'id="rates"' not in episql.report(deaths)
    with pytest.warns(episql.EpiSQLWarning, match="person-years for the whole span"):
        page = episql.report(deaths, table("population", (900,)))
    assert "person-years for the whole span" in page
    assert 'id="trends"' not in page


def test_the_demo_works_without_the_extra(run, tmp_path, monkeypatch):
    from episql import demo
    from episql.cli.commands import demo as command

    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setattr(command, "write_registry", lambda path: demo.write_registry(path, 2000))
    status, output, _ = run("demo", "--folder", tmp_path)
    assert (status, 'pip install ".[plot]"' in output) == (0, True)
    assert not (tmp_path / "report.html").exists()


def test_deaths_from_one_cause_get_no_life_expectancy(real):
    page = episql.report(real / "wonder/pancreas_by_age_1999_2020.txt", age="Ten-Year Age Groups")
    assert "A life table needs every cause" in page
    assert "standard cut to ages 25+" in page


def test_provisional_years_are_told_on_the_page(real):
    path = real / "wonder/provisional_by_race_age_2018_2022.txt"
    assert "2022 (provisional and partial)" in episql.report(path, period=None, suppress="wonder")


@pytest.mark.parametrize(
    "options, doubt, reason",
    [
        ({"by": "sex"}, "population has no column 'sex'", "the population of each 'sex'"),
        ({"where": "age < 65"}, "The filter cuts the ages", "the deaths at all ages"),
    ],
)
def test_no_life_expectancy_from_a_part_of_the_deaths(options, doubt, reason):
    deaths = table("sex, age, deaths", *[(sex, age, 100) for sex in "fm" for age in (0, 65)])
    people = table("age, population", (0, 180000), (65, 20000))
    with pytest.warns(episql.EpiSQLWarning, match=doubt):
        page = words(episql.report(deaths, people, **options))
    assert doubt in page
    assert f"A life table needs {reason}" in page


def test_deaths_with_no_year_are_of_the_years_that_where_picks():
    deaths = table("deaths", (30,))
    people = table("year, population", (2019, 1000), (2020, 1000), (2021, 1000))
    picked = words(episql.report(deaths, people, where="year >= 2020"))
    assert "1,500" in picked
    assert "has no year" not in picked
    assert "has no year" in words(episql.report(deaths, people))

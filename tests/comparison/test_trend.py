import csv
import datetime

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx

import episql
from tests.helpers import keyed, limits, one, table

FIGURES = ("estimate", "ci_lower", "ci_upper", "se", "p_value")


def by_statsmodels(years, rates, errors=None, level=0.95):
    weights = 1.0 if errors is None else np.square(np.divide(rates, errors))
    design = sm.add_constant(np.array(years, float) - years[0])
    fit = sm.WLS(np.log(rates), design, weights=weights).fit()
    slopes = [fit.params[1], *fit.conf_int(1 - level)[1]]
    return [*100 * np.expm1(slopes), 100 * np.exp(slopes[0]) * fit.bse[1], fit.pvalues[1]]


def figures(row):
    return [row[name] for name in FIGURES]


@pytest.mark.parametrize("se", ["se", None])
def test_random_series_against_statsmodels(se):
    random = np.random.default_rng(11)
    series = []
    for _ in range(40):
        years = random.choice(np.arange(1980, 2025), random.integers(3, 30), replace=False)
        rates = 50 * np.exp(
            random.normal(0, 0.03) * (years - 2000) + random.normal(0, 0.1, len(years))
        )
        series.append((years, rates, rates * random.uniform(0.02, 0.3, len(years))))
    data = table(
        "place, year, estimate, se",
        *((i, *point) for i, columns in enumerate(series) for point in zip(*columns, strict=True)),
    )
    result = keyed(episql.trend(data, se=se, level=0.9), "place")
    for i, (years, rates, errors) in enumerate(series):
        expected = by_statsmodels(years, rates, errors if se else None, 0.9)
        assert figures(result[i]) == approx(expected, rel=1e-9, abs=0)
        assert result[i]["periods"] == len(years)


def test_the_wonder_series(real):
    with (real / "wonder" / "pancreas_adjusted_1999_2020.txt").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["Year"]]
    names = ["Year", "Age Adjusted Rate", "Age Adjusted Rate Standard Error", "Crude Rate"]
    published = table(",".join(names), *([row[name] for name in names] for row in rows))
    result = one(episql.trend(published, estimate=names[1], se=names[2]))
    years, rates, errors = ([float(row[name]) for row in rows] for name in names[:3])
    assert figures(result) == approx(by_statsmodels(years, rates, errors), rel=1e-9, abs=0)
    assert (result["period_from"], result["period_to"], result["periods"]) == (1999, 2020, 22)


def test_from_wonder_counts_by_age_to_the_published_trend(real):
    rates = episql.standardized_rate(
        real / "wonder" / "pancreas_by_age_1999_2020.txt",
        by="Year",
        age="Ten-Year Age Groups",
        standard="us_2000",
    )
    published = episql.trend(
        real / "wonder" / "pancreas_adjusted_1999_2020.txt",
        estimate="Age Adjusted Rate",
        se="Age Adjusted Rate Standard Error",
    )
    # WONDER rounds each age's rate, which moves a rate of 16 by up to 0.025, or 0.16%. Errors of
    # that size move a slope over 22 years by at most 0.16 * 3 / 22 points.
    assert limits(one(episql.trend(rates))) == approx(limits(one(published)), abs=0.022)


def test_one_statement_from_a_registry_to_the_trend_of_each_cause(con):
    random = np.random.default_rng(5)
    years, ages, weights = np.arange(2015, 2021), [30, 70], np.array([0.75, 0.25])
    people = np.array([[9000 - 200 * i, 1000 + 200 * i] for i in range(len(years))])
    codes = {"II": ["C34.9", "c509"], "IX": ["I21", "I63.9"]}
    deaths = {group: random.poisson(people * [0.002, 0.03]) for group in codes}
    registry = [
        (years[i], ages[j], random.choice(codes[group]))
        for group in codes
        for (i, j), n in np.ndenumerate(deaths[group])
        for _ in range(n)
    ]
    bands = [(years[i], ["0-49", "50+"][j], n) for (i, j), n in np.ndenumerate(people)]
    con.register("registry", table("year, age, cause", *registry))
    con.register("people", table("year, age, population", *bands))
    con.register("weights", table("age, weight", ("0-49", 3), ("50+", 1)))
    chained = con.sql("""
        WITH grouped AS (FROM epi_classify_causes('registry')),
        rates AS (
            FROM epi_standardized_rate(
                'grouped', 'people', by := ['cause_group', 'year'], standard := 'weights'
            )
        )
        FROM epi_trend('rates')
    """)
    result = keyed(chained.to_arrow_table(), "cause_group")
    assert set(result) == set(codes)
    for group, counts in deaths.items():
        rates, errors = counts / people @ weights, np.sqrt(counts / people**2 @ weights**2)
        assert figures(result[group]) == approx(by_statsmodels(years, rates, errors), rel=1e-9)


def test_a_fault_of_one_series_spares_the_others():
    cases = {
        "doubling": ([1, 2, 4], 1, "exactly on the line"),
        "flat": ([0.1, 0.1, 0.1], 1, "exactly on the line"),
        "short": ([1, 2], 1, "too few periods"),
        "zero": ([1, 0, 4], 1, "zero"),
        "negative": ([1, -2, 4], 1, "negative"),
        "missing": ([1, None, 4, 5], 1, "missing or suppressed"),
        "infinite": ([1, float("inf"), 4], 1, "infinite"),
        "no se": ([1, 2, 5], None, "standard error"),
        None: ([1, 2, 5], 0, "standard error"),
    }
    data = table(
        "kind, year, estimate, se",
        *((k, 2000 + i, r, se) for k, (rates, se, _) in cases.items() for i, r in enumerate(rates)),
        ("doubling", None, 0, 0),
    )
    result = keyed(episql.trend(data), "kind")
    for kind, (_, _, note) in cases.items():
        assert note in result[kind]["note"]
    assert "lacks periods that other series have" in result["flat"]["note"]
    assert "no period left out" in result["doubling"]["note"]
    assert limits(result.pop("doubling")) == approx((100, 100, 100))
    assert limits(result.pop("flat")) == (0, 0, 0)
    assert {figure for row in result.values() for figure in figures(row)} == {None}


def test_dates_count_in_years():
    days = [datetime.date(2020, 1, 1), datetime.date(2020, 7, 2), datetime.date(2021, 1, 1)]
    data = table("day, rate", *zip(days, [1, 2, 4], strict=True))
    result = one(episql.trend(data, period="day", estimate="rate", se=None))
    assert result["estimate"] == approx(300)


# Deaths double each year in the north and triple in the south.
COUNTS = table(
    "region, year, age, deaths, population",
    *(
        (region, 2020 + i, age, 10 * growth**i, 1000 + age)
        for region, growth in (("north", 2), ("south", 3))
        for i in range(3)
        for age in (0, 50)
    ),
)
REFERENCE = table("age, rate", (0, 0.01), (50, 0.02))


@pytest.mark.parametrize(
    ("function", "options", "n_series"),
    [
        (episql.rate, {"age": "age"}, 4),
        (episql.standardized_rate, {}, 2),
        (episql.causes, {}, 2),
        (episql.standardized_strata, {}, 4),
        (episql.smr, {"reference": REFERENCE}, 2),
    ],
)
@pytest.mark.sweep
def test_the_series_of_a_result_are_found(function, options, n_series):
    data = COUNTS.append_column("cause", [["I21"] * COUNTS.num_rows])
    rows = episql.trend(function(data, by=["region", "year"], **options)).to_pylist()
    assert len(rows) == n_series
    for row in rows:
        assert row["estimate"] == approx({"north": 100, "south": 200}[row["region"]])


def test_years_lost_as_a_total_and_as_a_rate():
    lost = episql.ypll(COUNTS, by=["region", "year"], standard="pooled", cutoff=50)
    totals = episql.trend(lost)
    rates = episql.trend(lost, estimate="standardized_rate", se="standardized_se")
    for result, is_total in ((totals, True), (rates, False)):
        assert result["estimate"].to_pylist() == approx([100, 200])
        assert ("trend of a total" in result["note"][0].as_py()) == is_total


def test_the_trend_of_a_ratio():
    ratios = episql.compare_rates(COUNTS, compare="region", baseline="north", by="year")
    assert keyed(episql.trend(ratios), "measure")["rate_ratio"]["estimate"] == approx(50)


RATES = table(
    "region, year, estimate, se, crude_rate",
    *((region, year, 5 + year % 2, 1, 9) for region in "NS" for year in range(2000, 2004)),
)


def test_series_that_follow_one_another_are_not_joined_silently():
    relay = RATES.take([0, 1, 6, 7])
    assert episql.trend(relay)["estimate"].to_pylist() == [None, None]
    assert "key column that is not in by" in one(episql.trend(relay, by=[]))["note"]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (RATES, {"by": []}, r"several rows for the period '200\d'.*\(region\)"),
        (RATES.rename_columns({"estimate": "r"}), {"estimate": "r"}, "several rows for the period"),
        (RATES.append_column("extra", [range(8)]), {}, "No two rows.*region, extra"),
        (RATES, {"estimate": "crude_rate"}, "se belongs to the column estimate"),
        (RATES, {"by": "regio"}, "by names the column 'regio'"),
        (RATES, {"by": "Year"}, "the period column"),
        (RATES, {"period": "month"}, "period names the column 'month'"),
        (RATES, {"period": "region"}, "period column holds '[NS]'"),
        (RATES, {"level": 95}, "level must lie"),
    ],
)
def test_faults_of_the_call(data, options, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.trend(data, **options)


def test_rough_limits_are_named_and_ordinary_series_have_no_note():
    years = np.arange(40)
    wobble = np.where(years % 2, 1.1, 0.9)
    counts = {
        "dwindling": np.round(60 * 0.9**years * wobble),
        "epidemic": np.round(100 * 1.2**years * wobble),
        "falling": np.round(5000 * 0.97**years * wobble),
        "spike": np.round(5000 * 0.99**years * np.where(years == 39, 1.4, 1)),
    }
    data = table(
        "kind, year, estimate, se",
        *((k, year, n, n**0.5) for k, series in counts.items() for year, n in enumerate(series)),
    )
    rows = keyed(episql.trend(data), "kind")
    assert rows["dwindling"]["note"].startswith("rough limits: periods with few events")
    assert rows["epidemic"]["note"].endswith("set se to NULL")
    assert rows["falling"]["note"] is rows["spike"]["note"] is None
    assert keyed(episql.trend(data, se=None), "kind")["epidemic"]["note"] is None
    for kind, series in counts.items():
        assert figures(rows[kind]) == approx(by_statsmodels(years, series, series**0.5))

"""Tables that do not cover the same people, or are not what they are taken for. All are made up."""

from episql import (
    causes,
    compare_rates,
    kaplan_meier,
    life_table,
    proportion,
    rate,
    smr,
    standardized_rate,
    two_by_two,
    yld,
)
from tests.faults.cases import Case, case
from tests.helpers import table

ALL = "0+"
THOUSAND = table("population", (1000,))

MEN = (
    table("sex, age, deaths", ("male", ALL, 20)),
    table("sex, age, population", ("male", ALL, 500)),
)
BOTH_SEXES = table(
    "sex, age, deaths, population", ("male", ALL, 200, 5000), ("female", ALL, 100, 10000)
)
REGIONS = table("region, deaths", ("north", 100), ("south", 300))
NORTH = table("region, population", ("north", 10000))
EVERYWHERE = table("region, population", ("north", 10000), ("south", 30000))


def with_total(code):
    return table("sex, population", ("1", 980), ("2", 1020), (code, 2000))


COVER = {
    "a reference of both sexes": case(
        smr, *MEN, [2], "reference has a 'sex' that events lacks.*match", reference=BOTH_SEXES
    ),
    "matched on sex": case(smr, *MEN, [1], reference=BOTH_SEXES, match="sex"),
    "adjusted for sex": case(smr, *MEN, [1], reference=BOTH_SEXES, adjust="sex"),
    "a place with no population": case(
        rate, REGIONS, NORTH, [4000], "75% of events has a 'region'.*'south': give match"
    ),
    "matched on place": case(rate, REGIONS, NORTH, [1000], match="region"),
    "a place that reported nothing": case(
        rate, REGIONS.slice(0, 1), EVERYWHERE, [250], "75% of population has a 'region'.*'south'"
    ),
    "matched on it": case(rate, REGIONS.slice(0, 1), EVERYWHERE, [1000], match="region"),
    "a cause that one place lacks": case(
        rate,
        REGIONS.append_column("cause", [["malaria", "stroke"]]),
        EVERYWHERE,
        [250],
        where="cause = 'malaria'",
    ),
    "a few deaths of unknown place, and a hamlet with none": case(
        rate,
        table("region, deaths", ("north", 97), ("Unknown", 2), (None, 1)),
        table("region, population", ("north", 9900), ("hamlet", 100)),
        [1000],
    ),
    "figures for each sex in columns of one name": case(
        rate,
        table("age, Female, Male", ("0-49", 0, 14), ("50-99", 71, 86), ("100+", 2, 0)),
        table("age, Female, Male", ("0-49", 6000, 6100), ("50-99", 4100, 3900), ("100+", 0, 0)),
        [1000],
        count="Male",
        denominator="Male",
    ),
    "match on a column of one table": case(
        rate, REGIONS, THOUSAND, "'region', which only events has", match="region"
    ),
    **{
        f"a total named {code}": case(
            rate,
            table("deaths", (15,)),
            with_total(code),
            [375],
            f"'{code}' in the column 'sex' of population .* looks like a total",
        )
        for code in ("0", "_T", "National", "00")
    },
    "a world that is a little more than its regions": case(
        rate,
        table("location, deaths", ("Global", 10_010), ("north", 4000), ("south", 6000)),
        table("population", (100_000,)),
        [20_010],
        "'Global' in the column 'location' of events .* looks like a total",
    ),
    "an open label that starts sooner in one place": case(
        standardized_rate,
        table(
            "geo, age, deaths",
            *[("A", age, 1) for age in ("Y0-64", "Y65-84", "Y_OPEN")],
            *[("B", age, 1) for age in ("Y0-64", "Y_OPEN")],
        ),
        table("age, population", ("0-64", 1000), ("65-84", 100), ("85+", 10)),
        "'Y_OPEN'.*do not end at one old age",
    ),
    "a total with no name": case(
        rate, table("deaths", (15,)), with_total(None), [375], "the empty value in the column 'sex'"
    ),
    "a column that the measure reads for itself": case(
        yld,
        table("region, cases, disability_weight", ("north", 40, 0.5), ("south", 60, 0.5)),
        table(
            "region, age, population",
            *[(r, a, 900 + a + ord(r[0])) for r in ("north", "south") for a in (0, 5)],
        ),
        [50],
        "^[^;]*no (events of known age|ages)[^;]*$",
        age=None,
    ),
    "a total that where takes out": case(
        rate, table("deaths", (15,)), with_total("0"), [750], where="sex <> '0'"
    ),
    "a total among the events that where takes out": case(
        rate,
        table("year, cause, deaths", (2020, "a", 11), (2020, "b", 19), (2020, "zz", 30)),
        table("year, population", (2020, 1000)),
        [3000],
        where="cause <> 'zz'",
    ),
    "a standard of both sexes for women alone": case(
        standardized_rate,
        table("sex, age, deaths", ("f", "0-49", 2), ("f", "50+", 8)),
        table("sex, age, population", ("f", "0-49", 1000), ("f", "50+", 500)),
        [(3 * 200 + 1600) / 9],
        "too low: over half of the standard's weight has nobody",
        adjust="sex",
        standard=table(
            "sex, age, weight", ("f", "0-49", 3), ("f", "50+", 1), ("m", "0-49", 4), ("m", "50+", 1)
        ),
    ),
    "a comparison whose one side lacks the old": Case(
        compare_rates,
        {
            "events": table(
                "area, age, deaths, population",
                *[("a", "0-74", 20, 1000), ("a", "75+", 20, 100), ("b", "0-74", 20, 1000)],
            ),
            "standard": table("age, weight", ("0-74", 9), ("75+", 1)),
            "compare": "area",
            "baseline": "a",
        },
        [9 / 19],
        "too low: 10% of the standard's weight",
    ),
    "a key in two spellings": case(
        rate,
        table("region, deaths", ("North", 6), ("north ", 4)),
        table("region, population", ("North", 1000)),
        [600, None],
        "'North' and 'north ' look alike",
        by="region",
    ),
}

TOTAL_DEATHS = table(
    "Calendar Year, Cause, Ranking, Total Deaths",
    *[(2021, "Heart", 1, 190), (2021, "Lung", 2, 110), (2021, "Stroke", 3, 65)],
)
PERSIAN = table("سال, سن, تعداد مرگ (ثبت شده)", (1395, "0-14", 5), (1395, "15+", 40))
FREQUENCIES = table("exposure, outcome, Freq", (1, 1, 200), (1, 0, 800), (0, 1, 100), (0, 0, 900))
GROUP_NUMBERS = table(
    "age, cases, population", *[(group, group, 1000 * group) for group in range(1, 19)]
)
CODED = table("age", *[(age,) for age in (467, 482, 435, 105, 501, 203)])
BY_AGE = table("age, population", ("0-49", 1000), ("50+", 500))

MISTAKEN = {
    "a count under a publisher's name": case(
        rate, TOTAL_DEATHS, THOUSAND, [300], "'Total Deaths' may hold counts: name it with count"
    ),
    "named": case(rate, TOTAL_DEATHS, THOUSAND, [36500], count="Total Deaths"),
    "or declared to be records": case(rate, TOTAL_DEATHS, THOUSAND, [300], count=1),
    "a count in Persian": case(rate, PERSIAN, THOUSAND, [200], "'تعداد مرگ .*may hold counts"),
    "a 2x2 table of frequencies": case(
        two_by_two,
        FREQUENCIES,
        None,
        [1],
        "'Freq' may hold",
        exposure="exposure",
        outcome="outcome",
    ),
    "survival with counts": case(
        kaplan_meier,
        table("duration, event, n", (1, 1, 10), (2, 0, 90)),
        None,
        [0.5],
        "'n' may hold counts",
    ),
    "a total in a table of people": case(
        proportion,
        table(
            "site, ill, count",
            *[("a", 1, 7), ("a", 0, 30), ("b", 1, 3), ("b", 0, 60), ("z", 1, 10), ("z", 0, 90)],
        ),
        None,
        [0.1],
        "'z' in the column 'site'",
        outcome="ill",
    ),
    "causes over overlapping ages": Case(
        causes,
        {
            "events": table(
                "age, cause, deaths",
                *[("<70 years", "I64", 100), ("70+ years", "I64", 300), ("80+ years", "I64", 200)],
            ),
            "population": THOUSAND,
        },
        [60000],
        "'70[+] years' and '80[+] years' of events overlap",
    ),
    "causes over kinds of figure": case(
        causes,
        table(
            "measure, cause, metric, val",
            *[("Deaths", "I64", "Number", 400), ("Deaths", "I64", "Rate", 80)],
            ("YLLs", "I64", "Number", 6000),
        ),
        table("population", (100_000,)),
        [6480],
        "different kinds of figure in 'measure' and 'metric'",
        count="val",
    ),
    "ages as the numbers of groups": Case(
        standardized_rate,
        {"events": GROUP_NUMBERS, "standard": "segi_1960"},
        [100],
        "look like the numbers of age groups",
    ),
    "ages in a code of units": case(life_table, CODED, BY_AGE, [None], "most ages are unknown"),
    "which are not spread": case(
        standardized_rate, CODED, BY_AGE, [None], "epi_age_in_years", unknown_age="spread"
    ),
    "ICD-9": case(
        causes,
        table("cause", ("E8809",), ("E888",), ("4109",), ("1629",)),
        THOUSAND,
        [200],
        "ICD-9",
    ),
    "an ICD-10 code that ICD-9 has too": case(causes, table("cause", ("E888",)), THOUSAND, [100]),
    "more deaths than people": case(
        rate,
        table("deaths", (9999,)),
        table("population", (500,)),
        [1_999_800],
        "more events than people",
    ),
    "one population on each cause's row": Case(
        rate,
        {"events": table("cause, deaths, population", *[(c, 10, 1000) for c in "abc"])},
        [1000],
        "look repeated.*add what tells the rows apart to by",
    ),
    "probabilities as rates": Case(
        life_table,
        {"events": table("age, qx", ("0+", 0.5)), "rate": "qx"},
        [2],
        "qx",
    ),
}

AGED = table("age, sex, deaths", (22, 1, 2), (71, 2, 8))
BANDED = table("age, deaths", ("0-49", 2), ("50+", 8), ("Unknown", 1))

FILTERED = {
    "an age, on the population's labels": case(rate, AGED, BY_AGE, [1600], where="age >= 50"),
    "on the labels of both": case(rate, BANDED, BY_AGE, [200], where="age BETWEEN 0 AND 49"),
    "a label by name": case(rate, BANDED, BY_AGE, [1600], where="age = '50+'"),
    "an age under another name": case(
        rate,
        AGED,
        BY_AGE.rename_columns(["band", "population"]),
        [1600],
        where="age > 49",
        population_age="band",
    ),
    "a band is never split": case(
        rate, AGED, BY_AGE, "band '0-49' of population", where="age > 20"
    ),
    "a word for a number": case(
        rate, AGED, BY_AGE, "'sex' holds numbers", where="sex = 'F' AND age > 49"
    ),
}

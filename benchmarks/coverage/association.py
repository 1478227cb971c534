"""Association and impact"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import episql
from benchmarks.coverage.scores import Score, of_limits, of_test

SEED = 1959


@dataclass(frozen=True)
class Setting:
    """A cohort in strata of equal size. Over them, the risk of the unexposed runs from 15% under
    `risk` to 15% over. In a crude table it is `risk`."""

    people: int
    strata: int
    share_exposed: float
    risk: float
    ratio: float


SETTINGS = {
    "large": Setting(10_000, 5, 0.3, 0.1, 2),
    "outbreak": Setting(80, 2, 0.6, 0.2, 3.5),
    "rare exposure": Setting(6000, 6, 0.025, 0.01, 2),
    "strong effect": Setting(2000, 4, 0.05, 0.05, 12),
    "most ill": Setting(600, 3, 0.05, 0.7, 1.2),
    "tiny strata": Setting(240, 60, 0.4, 0.3, 0.5),
}


@dataclass(frozen=True)
class Study:
    """Drawn tables, with the true value of each measure."""

    table: pa.Table
    truths: dict[str, Any]


def risks(setting: Setting, strata: int, same: str) -> np.ndarray:
    """The exposed and unexposed risks by stratum. `same` names the effect that they share."""
    base = setting.risk * (np.linspace(0.85, 1.15, strata) if strata > 1 else np.ones(1))
    risk, raised = setting.risk, setting.risk * setting.ratio
    odds = raised / (1 - raised) * (1 - risk) / risk * base / (1 - base)
    exposed = {
        "ratio": base * setting.ratio,
        "difference": base + raised - risk,
        "odds": odds / (1 + odds),
        "nothing": base,
    }
    return np.array([exposed[same], base])


def study(setting: Setting, draws: int, design: str, adjusted: bool, same: str) -> Study:
    """People are sampled, so their share exposed varies. Person-time is fixed, with the risks as
    rates. A case-control study samples cases and controls apart, with the cohort's odds."""
    random = np.random.default_rng(SEED)
    strata = setting.strata if adjusted else 1
    size, shape = setting.people // strata, (draws, strata)
    share = setting.share_exposed
    p1, p0 = risks(setting, strata, same)
    risk = share * p1 + (1 - share) * p0
    ratio, odds_ratio = p1[0] / p0[0], p1[0] / (1 - p1[0]) * (1 - p0[0]) / p0[0]
    fraction = 1 - p0.sum() / risk.sum()
    if design == "person_time":
        b, d = np.full(shape, size * share), np.full(shape, size * (1 - share))
        a, c = random.poisson(b * p1), random.poisson(d * p0)
    elif design == "case_control":
        cases = np.maximum(np.round(size * risk), 1).astype(int)
        controls = np.minimum(size - cases, 4 * cases)
        a = random.binomial(cases, share * p1 / risk, shape)
        b = random.binomial(controls, share * (1 - p1) / (1 - risk), shape)
        c, d = cases - a, controls - b
        ratio = odds_ratio
        fraction = np.average(share * p1 / risk, weights=cases) * (1 - 1 / ratio)
    else:
        exposed = random.binomial(size, share, shape)
        a, c = random.binomial(exposed, p1), random.binomial(size - exposed, p0)
        b, d = exposed - a, size - exposed - c
    side, draw, stratum = np.indices((2, *shape)).reshape(3, -1)
    cases, others = np.ravel([a, c]), np.ravel([b, d])
    amount = others if design == "person_time" else cases + others
    columns = {"draw": draw, "stratum": stratum, "exposed": side == 0, "cases": cases}
    difference = p1[0] - p0[0]
    truths = {
        **dict.fromkeys(["risk_ratio", "rate_ratio", "prevalence_ratio"], ratio),
        **dict.fromkeys(
            ["risk_difference", "rate_difference", "prevalence_difference"], difference
        ),
        "population_risk_difference": share * difference,
        "population_rate_difference": share * difference,
        "odds_ratio": odds_ratio,
        "af_exposed": 1 - 1 / ratio,
        "efficacy": 1 - ratio,
        "af_population": fraction,
        # Of the cases that were seen, as the manual defines it.
        "attributable_cases": fraction * (a + c).sum(axis=1),
        "nnt": 1 / abs(difference) if difference else np.inf,
    }
    return Study(pa.table(columns | {"amount": amount.astype(float)}), truths)


@dataclass(frozen=True)
class Call:
    """One call of two_by_two. `scored` holds measures, and the names of columns of p-values."""

    design: str
    adjusted: bool
    same: str
    scored: str
    options: tuple[tuple[str, Any], ...] = ()


def _call(design: str, adjusted: bool, same: str, scored: str, **options: Any) -> Call:
    return Call(design, adjusted, same, scored, tuple(options.items()))


FRACTIONS = "af_exposed efficacy af_population attributable_cases"
RISK_DIFFERENCES = "risk_difference population_risk_difference nnt"
RATE_DIFFERENCES = "rate_difference population_rate_difference"
#: A cross-sectional study has the formulas of a cohort, under other names.
CALLS = [
    _call("cohort", False, "ratio", f"risk_ratio odds_ratio {RISK_DIFFERENCES} {FRACTIONS}"),
    _call("cohort", False, "ratio", RISK_DIFFERENCES, method="wald"),
    _call("cohort", False, "ratio", "risk_ratio odds_ratio af_population", method="exact"),
    _call("cohort", False, "ratio", "odds_ratio", method="mid_p"),
    _call("cohort", False, "ratio", "risk_ratio odds_ratio af_population", correction=0.5),
    _call("cross_sectional", False, "ratio", "prevalence_ratio prevalence_difference"),
    _call("case_control", False, "odds", "odds_ratio af_exposed efficacy af_population"),
    _call("case_control", False, "odds", "odds_ratio", method="exact"),
    _call("case_control", False, "odds", "odds_ratio", method="mid_p"),
    _call("person_time", False, "ratio", f"rate_ratio {RATE_DIFFERENCES} {FRACTIONS}"),
    _call("person_time", False, "ratio", RATE_DIFFERENCES, method="wald"),
    _call("person_time", False, "ratio", "rate_ratio", method="exact"),
    _call("person_time", False, "ratio", "rate_ratio", method="mid_p"),
    _call("person_time", False, "ratio", "rate_ratio", correction=0.5),
    *(
        _call(design, False, "nothing", "p_value", test=test)
        for design in ("cohort", "person_time")
        for test in ("chi_square", "yates", "fisher", "mid_p")
    ),
    _call("cohort", True, "ratio", f"risk_ratio homogeneity_p {FRACTIONS}"),
    _call("cohort", True, "ratio", "risk_ratio af_population", correction=0.5),
    _call("cohort", True, "odds", "odds_ratio homogeneity_p"),
    _call("cohort", True, "difference", f"{RISK_DIFFERENCES} homogeneity_p"),
    _call("cohort", True, "difference", RISK_DIFFERENCES, method="wald"),
    _call("case_control", True, "odds", "odds_ratio homogeneity_p af_population"),
    _call("case_control", True, "odds", "odds_ratio", correction=0.5),
    _call("person_time", True, "ratio", f"rate_ratio homogeneity_p {FRACTIONS}"),
    _call("person_time", True, "ratio", "rate_ratio", correction=0.5),
    _call("person_time", True, "difference", f"{RATE_DIFFERENCES} homogeneity_p"),
    _call("person_time", True, "difference", RATE_DIFFERENCES, method="wald"),
    *(
        _call(design, True, "nothing", "p_value", test=test)
        for design in ("cohort", "person_time")
        for test in ("chi_square", "yates")
    ),
]

#: A row has notes on its limits and on two tests. Each is excused only by its own.
OWN_NOTES = {
    "limits": "rough limits",
    "p_value": "chi-square is rough|rough test: [^;]*yates",
    "homogeneity_p": "rough test: [^;]*homogeneity",
}


def _with_own_note(rows: pa.Table, figure: str) -> pa.Table:
    is_own = pc.match_substring_regex(rows["note"].cast(pa.string()), OWN_NOTES[figure])
    return rows.drop_columns("note").append_column("note", pc.if_else(is_own, "rough", ""))


def _rows(result: pa.Table, setting: str, measure: str) -> pa.Table:
    return result.filter((pc.field("setting") == setting) & (pc.field("measure") == measure))


def call_scores(call: Call, draws: int, settings: dict[str, Setting]) -> Iterator[Score]:
    """The scores of one call, which takes every setting at once."""
    studies = {
        name: study(setting, draws, call.design, call.adjusted, call.same)
        for name, setting in settings.items()
    }
    figures = call.scored.split()
    # Tests are read from the row of the first measure.
    measures = [name for name in figures if name not in OWN_NOTES] or ["efficacy"]
    amount = "person_time" if call.design == "person_time" else "denominator"
    arguments: dict[str, Any] = {amount: "amount", **dict(call.options)}
    result = episql.two_by_two(
        pa.concat_tables(
            each.table.append_column("setting", pa.repeat(name, len(each.table)))
            for name, each in studies.items()
        ),
        exposure="exposed",
        by=["setting", "draw"],
        adjust=["stratum"] if call.adjusted else [],
        design=call.design,
        measures=measures,
        **arguments,
    )
    words = [call.design.replace("_", "-"), *(["adjusted"] if call.adjusted else [])]
    words += [f"`{name}={value}`" for name, value in call.options]
    for figure in figures:
        measure = measures[0] if figure in OWN_NOTES else figure
        title = f"`{figure}`" + (f" of `{measure}`" if figure == "homogeneity_p" else "")
        method = f"{', '.join(words)}: {title}"
        for name, each in studies.items():
            rows = _rows(result, name, measure)
            if figure in OWN_NOTES:
                yield of_test(method, name, _with_own_note(rows, figure), figure)
                continue
            truth = each.truths[figure]
            if figure == "nnt":
                # Its limits are for the estimate's direction. An effect the other way is infinity.
                found = _rows(result, name, "risk_difference")["estimate"].to_numpy()
                truth = np.where((found > 0) == (each.truths["risk_difference"] > 0), truth, np.inf)
            yield of_limits(method, name, _with_own_note(rows, "limits"), truth)


def published_scores(draws: int) -> Iterator[Score]:
    """Fractions from known shares and published relative risks, as precise as the setting's.
    With two levels, each has half of the exposed and a relative risk from a study of its own."""
    random = np.random.default_rng(SEED)
    for method in "levin", "miettinen":
        tables, truths = [], {}
        for name, setting in SETTINGS.items():
            share, ratio = setting.share_exposed, setting.ratio
            excess = share * (ratio - 1)
            truths[name] = excess / (1 + excess)
            cases = setting.people * setting.risk * np.array([share * ratio, 1 - share])
            for levels in 1, 2:
                error = np.sqrt(levels / cases[0] + 1 / cases[1])
                published = ratio * random.lognormal(0, error, draws * levels)
                exposed = share if method == "levin" else cases[0] / cases.sum()
                columns = {
                    "setting": pa.repeat(name, len(published)),
                    "levels": np.full(len(published), levels),
                    "draw": np.repeat(np.arange(draws), levels),
                    "share": np.full(len(published), exposed / levels),
                    "relative_risk": published,
                    "low": published * np.exp(-1.96 * error),
                    "high": published * np.exp(1.96 * error),
                }
                tables.append(pa.table(columns))
        result = episql.attributable_fraction(
            pa.concat_tables(tables),
            by=["setting", "levels", "draw"],
            relative_risk_lower="low",
            relative_risk_upper="high",
            method=method,
        )
        for levels, words in (1, "one level"), (2, "two levels"):
            for name, truth in truths.items():
                rows = result.filter((pc.field("setting") == name) & (pc.field("levels") == levels))
                yield of_limits(
                    f"`epi_attributable_fraction`, `{method}`, {words}", name, rows, truth
                )


def scores(draws: int) -> Iterator[Score]:
    """Every method in every setting."""
    for call in CALLS:
        yield from call_scores(call, draws, SETTINGS)
    yield from published_scores(draws)

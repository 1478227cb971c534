"""Seeded synthetic series, and a fit of them by statsmodels."""

import datetime

import numpy as np
import pandas as pd
import statsmodels.api as sm

BASELINE = (2015, 2019)


def iso_weeks(first=2015, last=2020):
    """Every ISO week of these years, with its Monday."""
    start = datetime.date.fromisocalendar(first, 1, 1)
    end = datetime.date.fromisocalendar(last + 1, 1, 1)
    mondays = [start + datetime.timedelta(weeks=n) for n in range((end - start).days // 7)]
    rows = [(*day.isocalendar()[:2], day) for day in mondays]
    return pd.DataFrame(rows, columns=["year", "week", "monday"])


def weekly(mean=100, seed=0, last=2020):
    """Counts by year and week, with a winter peak and a trend. 2015 and 2020 have a week 53."""
    weeks = iso_weeks(last=last).drop(columns="monday")
    means = mean * np.exp(0.15 * np.cos(2 * np.pi * weeks.week / 52) + weeks.index / 4000)
    return weeks.assign(deaths=np.random.default_rng(seed).poisson(means))


def monthly(mean=400, seed=0, years=range(2015, 2021)):
    """The same by month."""
    months = pd.DataFrame([(y, m) for y in years for m in range(1, 13)], columns=["year", "month"])
    means = mean * np.exp(0.15 * np.cos(2 * np.pi * months.month / 12) + months.index / 900)
    return months.assign(deaths=np.random.default_rng(seed).poisson(means))


def records(counts, seed=0):
    """A row for each death of weekly counts, on some day of its week."""
    rows = counts.merge(iso_weeks(last=counts.year.max()))
    rows = rows.loc[rows.index.repeat(rows.deaths)].reset_index(drop=True)
    days = np.random.default_rng(seed).integers(7, size=len(rows))
    died = pd.to_datetime(rows.monday) + pd.to_timedelta(days, "D")
    return rows.drop(columns=["year", "week", "monday", "deaths"]).assign(died=died)


def without(counts, **values):
    """The rows that do not have all these values."""
    return counts[~np.logical_and.reduce([counts[k] == v for k, v in values.items()])]


def glm(counts, season="week", fitted=True, summed=True, time=None):
    """The expected deaths of the later rows that are `summed`, and the error of their excess."""
    time = counts.index.to_numpy() if time is None else time
    design = np.column_stack([pd.get_dummies(counts[season].clip(upper=52)) * 1.0, time / 100])
    offset = np.log(counts.get("population", pd.Series(1, counts.index))).to_numpy()
    past = ((counts.year <= BASELINE[1]) & fitted).to_numpy()
    later = ((counts.year > BASELINE[1]) & summed).to_numpy()
    model = sm.GLM(
        counts.deaths.to_numpy()[past], design[past], sm.families.Poisson(), offset[past]
    )
    fit = model.fit(tol=1e-12)
    dispersion = fit.pearson_chi2 / fit.df_resid
    expected = fit.predict(design[later], offset=offset[later])
    gradient = expected @ design[later]
    variance = dispersion * (gradient @ fit.cov_params() @ gradient + expected.sum())
    return expected.sum(), np.sqrt(variance)


def notes(result):
    """The different notes of a result."""
    return set(result["note"].drop_null().to_pylist())

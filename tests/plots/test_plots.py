import datetime
import itertools
import math
import subprocess
import sys

import matplotlib
import pyarrow.parquet
import pytest
from matplotlib.text import Text
from matplotlib.textpath import TextPath
from scipy import stats

import episql
from episql.plots import KINDS, funnel, kinds, results
from episql.plots.chart import fonts_for
from tests.helpers import table
from tests.plots.registries import PERSIAN, THAI, TURNING, registry
from tests.surveillance.series import BASELINE, weekly

RATES = "region, events, population, crude_rate, standard, estimate, ci_lower, ci_upper, note"
FOLLOW_UP = table("duration, event", (1, 1), (2, 0), (3, 1), (3, 1), (4.5, 0), (6, 1))


def rates(*labels):
    rows = [
        (x, 20, 1000, 2000.0, "europe_2013", 50.0 + i, 40.0, 9e1 + i, None)
        for i, x in enumerate(labels)
    ]
    return table(RATES, *rows)


def texts(chart):
    """The text that is drawn: ticks beyond the ends of an axis are not."""
    chart.draw_without_rendering()
    hidden = set()
    for axes in chart.axes:
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            hidden |= {t.label1 for t in axis.majorTicks if not low <= t.get_loc() <= high}
            hidden |= {t.label1 for t in axis.majorTicks[len(axis.get_majorticklocs()) :]}
    return [t for t in chart.findobj(Text) if t.get_visible() and t.get_text() and t not in hidden]


def said(chart):
    return " ".join(item.get_text() for item in texts(chart)).replace("\n", " ")


def assert_legible(chart):
    boxes = [(item.get_text(), item.get_window_extent()) for item in texts(chart)]
    paper = chart.bbox.padded(1)
    assert [words for words, box in boxes if paper.count_contains(box.corners()) < 4] == []
    pairs = itertools.combinations(boxes, 2)
    assert [(a, b) for (a, one), (b, other) in pairs if one.padded(-1).overlaps(other)] == []


def calls():
    deaths, people = registry()
    cases = table("cause, age, cases, disability_weight", ("I219", 50, 900, 0.3))
    pyramid = table("sex, age, population", *itertools.product("FM", ("0-4", "5-9", "10+"), [9]))
    return {
        "crude": lambda: episql.standardized_rate(deaths, people, by="region"),
        "ranked": lambda: episql.proportion(FOLLOW_UP, outcome="event"),
        "time": lambda: episql.rate(deaths, people, by=["region", "year"]),
        "age": lambda: episql.rate(deaths, people, by="region", age="age"),
        "funnel": lambda: episql.smr(deaths, people, by="region"),
        "forest": lambda: episql.two_by_two(counts=[43, 11, 3, 18]),
        "survival": lambda: episql.kaplan_meier(FOLLOW_UP),
        "causes": lambda: episql.causes(deaths, people, by="region"),
        "dalys": lambda: episql.daly(deaths, cases, by="cause"),
        "pyramid": lambda: pyramid,
        "expected": lambda: episql.excess_deaths(weekly(), baseline_years=BASELINE),
        "joinpoint": lambda: episql.joinpoint(TURNING, se=None, fitted=True),
        "gap": lambda: episql.life_expectancy_gap(
            deaths, people, compare="year", baseline=2020, cause="cause"
        ),
    }


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sweep
def test_a_result_is_known_with_or_without_metadata_and_fits_a_phone(kind):
    result = calls()[kind]()
    known, bare = results.read(result), results.read(result.replace_schema_metadata(None))
    assert kinds.usual(known) == kinds.usual(bare) == kind
    assert (bare.keys, bare.unit) == (known.keys, known.unit)
    assert_legible(episql.plot(result, width=3.9))


def test_a_ranking_has_the_figures_of_the_table_and_names_its_unit_and_standard():
    chart = episql.plot(rates("Low", "High"))
    axes = chart.axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["High", "Low"]
    assert [bar.tolist() for bar in axes.collections[0].get_segments()] == [
        [[40, 0], [91, 0]],
        [[40, 1], [90, 1]],
    ]
    points = {line.get_marker(): list(line.get_xdata()) for line in axes.lines}
    assert (points["o"], points["D"]) == ([51, 50], [2000, 2000])
    assert "Rate per 100,000" in said(chart)
    assert "European standard 2013" in said(chart)
    assert "95%" not in said(chart)  # The table does not say.


@pytest.mark.parametrize("groups", [77, 3000])
def test_many_groups_stay_legible(groups):
    chart = episql.plot(rates(*(f"Health district {n}" for n in range(groups))), kind="ranked")
    assert_legible(chart)
    assert chart.get_figheight() < 16
    assert f"Health district {groups - 1}" in said(chart)


def test_a_vast_interval_is_cut_and_marked():
    rows = [(f"r{n}", 5.0 + n, 4.0, 1e6 if n == 0 else 12.0) for n in range(5)]
    chart = episql.plot(table("region, estimate, ci_lower, ci_upper", *rows))
    assert 12 < chart.axes[0].get_xlim()[1] < 30
    assert "An arrow marks" in said(chart)


def test_labels_are_text_whatever_the_users_settings(tmp_path):
    labels = [r"$\nosuch{$", "_hidden", "a\nb\x1b"]
    rows = [(label, year, 1.0) for label in labels for year in (2020, 2021, 2022)]
    with matplotlib.rc_context({"text.usetex": True}):
        chart = episql.plot(table("$x^$, year, estimate", *rows), tmp_path / "a.svg", title="$_$")
        episql.plot(rates(*labels)).savefig(tmp_path / "b.png")
    shown = [entry.get_text() for entry in chart.legends[0].get_texts()]
    assert shown == [r"$\nosuch{$", "_hidden", "a b"]
    assert len({line.get_marker() for line in chart.axes[0].lines}) == 3


def test_persian_is_joined_and_runs_from_the_right():
    def outline(letters):
        return TextPath((0, 0), letters, size=100, prop="DejaVu Sans").vertices

    # Beh then alef: each takes its joined form, and the tall alef stands to the left.
    word = outline("با")
    assert word.tolist() == outline("\ufe91\ufe8e").tolist()
    assert word[word[:, 1].argmax(), 0] < word[:, 0].max() / 2
    label = episql.plot(rates(PERSIAN, "x")).axes[0].get_yticklabels()[1].get_text()
    assert label.strip("\u2068\u2069") == PERSIAN  # Not reshaped twice.


def test_thai_gets_a_font_and_a_letter_without_one_gets_a_warning(monkeypatch):
    from episql.plots import chart

    faces = chart._installed_fonts()
    if any(ord("ก") in chart._letters_of(path) for _, path in faces):
        assert len(episql.plot(rates(THAI, "x")).axes[0].get_yticklabels()[1].get_family()) == 2
    monkeypatch.setattr(chart, "_installed_fonts", lambda: faces[:1])
    with pytest.warns(episql.EpiSQLWarning, match="No font has the letter .*THAI"):
        fonts_for([THAI])


def test_a_line_breaks_at_a_missing_period_and_dates_are_periods():
    days = [datetime.date(2020, month, 1) for month in (1, 2, 3)]
    rows = [("a", day, 1.0) for day in days] + [("b", days[0], 2.0), ("b", days[2], 3.0)]
    chart = episql.plot(table("region, reported, estimate", *rows))
    assert list(chart.axes[0].lines[1].get_ydata()) == pytest.approx([2, math.nan, 3], nan_ok=True)


def test_age_specific_rates_are_on_a_log_scale_and_zeros_are_owned_up_to():
    columns = "age_from, age_to, events, population, estimate"
    chart = episql.plot(
        table(columns, (0, 10, 0, 9, 0.0), (10, 20, 1, 10, 0.1), (20, None, 9, 9, 1.0))
    )
    assert chart.axes[0].get_yscale() == "log"
    assert list(chart.axes[0].lines[0].get_xdata()) == [5, 15, 25]
    assert "Rates of 0 have no point on a log scale: 1" in said(chart)


def test_funnel_limits_are_where_the_exact_poisson_tails_reach_their_level():
    counts = [1, 7, 250, 40000]
    for count, (few, many) in zip(counts, funnel.control_limits(counts, 0.998), strict=True):
        tails = stats.poisson.sf(count - 1, few), stats.poisson.cdf(count, many)
        assert tails == pytest.approx((0.001, 0.001), rel=1e-6)


def at_risk(chart):
    return {item.get_position()[0]: item.get_text() for item in chart.axes[1].texts}


def test_survival_has_steps_censor_marks_and_numbers_at_risk():
    chart = episql.plot(episql.kaplan_meier(FOLLOW_UP).replace_schema_metadata(None))
    curve, marks = chart.axes[0].lines
    assert curve.get_xydata()[:3].ravel() == pytest.approx([0, 1, 1, 1, 1, 5 / 6])
    assert marks.get_xydata().ravel() == pytest.approx([2, 5 / 6, 4.5, 5 / 12])
    assert at_risk(chart) == {0: "6", 1: "6", 2: "5", 3: "4", 4: "2", 5: "1", 6: "1"}
    assert at_risk(episql.plot(episql.competing_risks(FOLLOW_UP))) == at_risk(chart)


def test_survival_invents_no_steps_and_no_numbers_at_risk():
    chosen = episql.plot(episql.kaplan_meier(FOLLOW_UP, times=[2, 4]).replace_schema_metadata(None))
    assert list(chosen.axes[0].lines[0].get_xdata()) == [0, 2, 4]
    assert at_risk(chosen) == {2: "5", 4: "2"}
    late = episql.kaplan_meier(
        FOLLOW_UP.append_column("entry", [[0, 0, 0, 2.5, 0, 4]]), entry="entry"
    )
    assert len(episql.plot(late.replace_schema_metadata(None)).axes) == 1


def test_dalys_are_stacked():
    chart = episql.plot(
        table("cause, yll, yld, estimate", ("a", 1.0, 2.0, 3.0), ("b", 5.0, 1.0, 6.0))
    )
    bars = [(bar.get_x(), bar.get_width()) for bar in chart.axes[0].patches]
    assert bars == [(0, 5), (0, 1), (5, 1), (1, 2)]


def test_a_pyramid_takes_the_latest_year_leaves_out_totals_and_evens_out_bands():
    ages = {"0-4": 50, "5-14": 80, "15+": 30, "Total": 160}
    rows = [(y, s, a, n * y) for y in (1, 2) for s in ("female", "male") for a, n in ages.items()]
    chart = episql.plot(table("year, sex, age, population", *rows))
    assert [bar.get_width() for bar in chart.axes[0].patches] == [-20, -16, -6, 20, 16, 6]
    assert "male (left)" in [entry.get_text() for entry in chart.legends[0].get_texts()]


def test_one_axis_takes_one_measure():
    columns = "exposure, measure, estimate"
    result = table(columns, ("x", "risk_difference", 0.2), ("x", "risk_ratio", 2.0))
    assert episql.plot(result).axes[0].get_xscale() == "log"
    axes = episql.plot(result, measure="risk_difference").axes[0]
    assert (axes.get_xscale(), list(axes.lines[1].get_xdata())) == ("linear", [0.2])


def test_a_saved_result_is_drawn_in_each_format(tmp_path):
    metadata = {"episql.measure": "standardized_rate", "episql.level": "0.9"}
    pyarrow.parquet.write_table(
        rates("a", "b").replace_schema_metadata(metadata), tmp_path / "rates.parquet"
    )
    for name, start in {"a.png": b"\x89PNG", "a.svg": b"<?xml", "a.PDF": b"%PDF"}.items():
        chart = episql.plot(tmp_path / "rates.parquet", tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)
    assert "90% confidence" in said(chart)


@pytest.mark.parametrize(
    ("result", "options", "message"),
    [
        (rates("a"), {"kind": "pie"}, "Give one of: ranked"),
        (rates("a"), {"kind": "funnel"}, "needs the column expected"),
        (rates("a"), {"kind": "time"}, "needs a column of years"),
        (rates("a"), {"kind": "pyramid"}, "age, sex and population"),
        (rates("a"), {"path": "a.jpg"}, "must end in one of"),
        (rates("a"), {"measure": "odds"}, "measure cannot be 'odds'"),
        (rates("a").slice(0, 0), {}, "no rows"),
        (table("x", (1,)), {}, "without an estimate column"),
        (table("estimate", ("high",)), {}, "must hold numbers"),
        (table("year, estimate", (1, 1), (1, 2)), {"kind": "time"}, "several rows for one point"),
    ],
)
def test_what_cannot_be_drawn_is_refused_in_words(result, options, message):
    with pytest.raises(episql.EpiSQLError, match=message):
        episql.plot(result, **options)


def test_the_flag_draws_what_is_published_and_tells_of_a_missing_extra(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text("area,deaths,population\nNorth,30,1000\nSouth,5,2000\n")
    flags = ["rate", "in.csv", "--by", "area", "--plot-title", "Our title", "--plot", "a.svg"]
    assert run(*flags, "--suppress", "10")[0] == 0
    picture = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "<!-- Our title -->" in picture
    assert "<!-- suppressed -->" in picture
    assert "needs --plot" in run(*flags[:-2])[2]
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, output, message = run(*flags)
    assert (status, output, 'pip install ".[plot]"' in message) == (1, "", True)


def test_importing_episql_leaves_matplotlib_alone():
    code = "import sys, episql; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

"""Values that are known from textbooks' formulas and from scipy."""

import numpy as np
import pytest
from scipy import stats

from spindlework.core.table import Table
from spindlework.report.plots import new_figure
from spindlework.study.comparing import GroupComparison, Measure, MeasureTable, measures_in
from spindlework.study.figures import draw_dots
from spindlework.study.grouping import Design, Membership
from spindlework.study.statistics import describe, holm, paired, welch

FIRST = np.arange(1.0, 6)


def test_different_subjects():
    found = welch(FIRST, FIRST + 2)
    assert (found.t, found.df, found.p) == pytest.approx((2, 8, 0.0805), abs=1e-4)
    assert (*found.difference, *found.effect) == pytest.approx((2, -0.306, 4.306, 1.143, -0.133, 2.362), abs=1e-3)
    assert welch(FIRST + 2, FIRST).effect == pytest.approx((-1.143, -2.362, 0.133), abs=1e-3)


def test_unequal_groups_agree_with_scipy():
    second = np.array([10.0, 31, 2])
    found, expected = welch(FIRST, second), stats.ttest_ind(second, FIRST, equal_var=False)
    assert (found.p, found.df, *found.difference[1:]) == pytest.approx(
        (expected.pvalue, expected.df, *expected.confidence_interval())
    )


def test_pairs():
    found = paired(FIRST, 2 * FIRST)
    assert (found.t, *found.effect) == pytest.approx((4.243, 1.897, 0.333, 3.407), abs=1e-3)
    assert (found.p, found.difference.value) == pytest.approx((0.0132, 3), abs=1e-4)


def test_a_group():
    n, sd, mean = describe(FIRST)
    assert (n, sd, *mean) == pytest.approx((5, 1.5811, 3, 1.0368, 4.9632), abs=1e-4)


def test_holm_passes_over_blanks():
    assert holm(np.array([0.01, np.nan, 0.04, 0.03])) == pytest.approx([0.03, np.nan, 0.06, 0.06], nan_ok=True)
    assert holm(np.array([0.6, 0.9])).tolist() == [1, 1]


@pytest.mark.parametrize(
    ("test", "first", "second"),
    [(welch, FIRST[:2], FIRST), (welch, FIRST[:0], FIRST), (welch, FIRST * 0, FIRST * 0), (paired, FIRST, FIRST + 0.1)],
)
def test_too_few_subjects_or_no_variation_give_no_p(test, first, second):
    found = test(first, second)
    assert np.isnan([found.p, *found.effect]).all() and found.why_untested


@pytest.mark.parametrize("shift", [0, 30, 900, 1100, 1e7])
def test_the_interval_of_any_effect_holds_it(shift):
    value, low, high = welch(FIRST, FIRST + shift).effect
    assert low < value < high
    assert shift < 900 or high / value == pytest.approx(np.sqrt(stats.chi2.ppf(0.975, 8) / 8), rel=2e-4)


def drawn(draws, ratio):
    """Comparisons of 6 animals against 6, with 3 days each. Animals differ far more than their days do."""
    random, names = np.random.default_rng(1), [str(index) for index in range(36)]
    design = Design({name: Membership("ab"[int(name) // 18], str(int(name) // 3)) for name in names}, paired=False)
    rates = np.repeat(random.normal(4, 0.7, (draws, 12)) * np.repeat([1, ratio], 6), 3, axis=1)
    minutes = random.uniform(100, 400, (draws, 36))
    columns = {"Recording": names * draws, "Draw": np.repeat(np.arange(draws), 36), "Time": minutes.ravel()}
    table = Table(columns | {"Rate": (random.poisson(rates * minutes) / minutes).ravel()})
    measures = list(measures_in(MeasureTable("Events", table, ["Draw"], {"Rate": "Time"}), design))
    return GroupComparison(design, measures, []).comparisons


def test_with_no_difference_one_comparison_in_twenty_is_significant():
    table = drawn(1000, 1)
    assert set(table["n 1"]) == {6}
    assert np.mean(table["p"] < 0.05) == pytest.approx(0.05, abs=0.018)


def test_the_interval_covers_a_halved_density():
    table = drawn(300, 0.5)
    assert table["Difference"].mean() == pytest.approx(-2, abs=0.06)
    assert np.mean((table["95% CI low"] < -2) & (table["95% CI high"] > -2)) == pytest.approx(0.95, abs=0.035)


def test_the_figure_has_a_dot_for_each_subject_and_a_line_for_each_pair():
    values = {"before": {"a": 1.0, "b": 2.0, "c": 3.0}, "after": {"c": 7.0, "a": 5.0}}
    draw_dots(axes := new_figure(3, 3).subplots(), Measure("Events", "Rate", {}, values), paired=True)
    drawn = [np.round(line.get_ydata(), 3).tolist() for line in axes.lines]
    assert drawn[:3] == [[1, 2, 3], [-0.484, 4.484], [2, 2]] and drawn[-2:] == [[1, 5], [3, 7]]

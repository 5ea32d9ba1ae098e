"""The intervals are honest, by simulation."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rdmft_core import Iteration, Result, Settings, Status, molecule
from rdmft_core.tuning.statistics import geometric_mean, interval, paired_ratio, performance_profile
from rdmft_core.tuning.sweep_table import Row, Sweep

MOL, SETTINGS = molecule("H2", basis="sto-3g"), Settings()


def simulated(counts):
    """A sweep with these iteration counts, by variant, molecule and repeat. Zero is a failure."""
    rows = []
    for (variant, name, repeat), count in np.ndenumerate(counts):
        last = Iteration(int(count) or 300, 0.0 if count else 1.0, True, 0, 1, 1, 1.0)
        status = Status.CONVERGED if count else Status.ITERATION_LIMIT
        result = Result(last.energy, status, np.ones(2), np.eye(2), [last], MOL, SETTINGS)
        values = {"seed": variant}
        rows.append(Row(len(rows), str(name), MOL, values, SETTINGS, result, 0.0, repeat=repeat))
    return Sweep(rows)


def draw(rng, factors, failing=0.0):
    """Three molecules of very different cost, five repeats, skewed noise and shared luck."""
    usual = np.array([25, 45, 90])[:, None] * rng.lognormal(0, 0.1, (3, 5))
    noise = rng.gamma(25, 1 / 25, (len(factors), 3, 5))
    counts = np.round(np.array(factors)[:, None, None] * usual * noise)
    return counts * (rng.random(counts.shape) >= failing)


@pytest.mark.parametrize(("variants", "failing"), [(2, 0.0), (2, 0.08), (5, 0.0)])
@pytest.mark.slow
def test_equal_variants_are_seldom_called_different(variants, failing, monkeypatch):
    monkeypatch.setattr(Sweep, "references", lambda self: [0.0] * len(self.rows))
    rng, trials = np.random.default_rng(variants), 400
    verdicts = (
        simulated(draw(rng, [1] * variants, failing)).ranking()["verdict"] for _ in range(trials)
    )
    assert sum(found.str.startswith("costs").any() for found in verdicts) <= 0.06 * trials


def test_a_gain_of_thirty_per_cent_is_found(monkeypatch):
    monkeypatch.setattr(Sweep, "references", lambda self: [0.0] * len(self.rows))
    rng, found = np.random.default_rng(0), 0
    for _ in range(200):
        first, second = simulated(draw(rng, [1, 0.7])).ranking().itertuples()
        assert first.low < first.iterations < first.high
        found += first.settings == "seed 1" and second.verdict.startswith("costs")
    assert found >= 190


def test_the_interval_of_a_ratio_covers_the_truth():
    rng = np.random.default_rng(1)
    ratios = [paired_ratio(*draw(rng, [0.7, 1]).reshape(2, -1)) for _ in range(2000)]
    assert np.mean([r.low < 0.7 < r.high for r in ratios]) == pytest.approx(0.95, abs=0.015)


def test_counts_that_never_vary_and_differ_by_one_are_a_draw():
    ranking = simulated(np.array([[[21] * 5], [[22] * 5], [[30] * 5]])).ranking()
    assert ranking["verdict"][1] == "cannot be told apart from the first"
    assert ranking["verdict"][2].startswith("costs 1.43 times")


def test_a_failure_counts_against_its_variant_and_one_run_has_no_interval():
    ranking = simulated(np.array([[[10, 0]], [[50, 50]]])).ranking()
    assert ranking["settings"].tolist() == ["seed 1", "seed 0"]
    assert ranking["iterations"][1] == pytest.approx(math.sqrt(10 * 600))
    alone = simulated(np.array([[[10]], [[50]]])).ranking()
    assert alone["low"].isna().all() and "one run" in alone["verdict"][1]


@given(st.integers(0, 1000))
def test_a_profile_starts_at_the_wins_and_ends_at_the_successes(seed):
    rng = np.random.default_rng(seed)
    costs = np.where(rng.random((3, 7)) < 0.3, np.nan, rng.integers(1, 9, (3, 7)))
    factors, shares = performance_profile(costs)
    least = np.where(np.isnan(costs), np.inf, costs).min(axis=0)
    assert factors[0] == 1 and np.all(np.diff(shares) >= 0)
    assert shares[:, 0] == pytest.approx((costs == least).mean(axis=1))
    assert shares[:, -1] == pytest.approx(np.isfinite(costs).mean(axis=1))


def test_an_interval_is_its_variants_own_and_covers_its_mean(monkeypatch):
    monkeypatch.setattr(Sweep, "references", lambda self: [0.0] * len(self.rows))
    rng = np.random.default_rng(3)
    counts = draw(rng, [1, 1.2, 2])
    before = simulated(counts).ranking()[["low", "high"]][:2]
    counts[2] = draw(rng, [3], failing=0.3)[0]
    assert simulated(counts).ranking()[["low", "high"]][:2].equals(before)
    groups, usual = np.repeat([0, 1, 2], 5), np.repeat([250.0, 450, 900], 5)
    truth = geometric_mean(usual)
    limits = [interval(usual * rng.lognormal(0, 0.2, 15), groups, 1.0) for _ in range(2000)]
    assert np.mean([low < truth < high for low, high in limits]) == pytest.approx(0.95, abs=0.015)


def test_a_variant_that_meets_the_target_without_converging_has_a_figure():
    table = simulated(np.array([[[10, 12]], [[50, 0]]]))
    stalled = replace(table.rows[2].result, status=Status.STALLED)
    table.update(replace(table.rows[2], result=stalled))
    last = table.ranking().iloc[1]
    assert (last["failures"], last["reached"]) == (2, 1) and "target in 1" in last["verdict"]
    assert last["iterations"] == pytest.approx(math.sqrt(100 * 600))

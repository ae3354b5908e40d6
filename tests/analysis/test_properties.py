"""What must hold for any design, on seeded random ones."""

import cvxpy
import pytest
from support import loss, random_design, rate_on_quadratics

import tuner

MARGINS = [{}, {"slack": 0.05}, {"error": 0.05}]
ACCURACY = 1e-5


def rate(**options):
    return tuner.rate("momentum", **options).rate or 1.0


def no_slower(first, second):
    return first <= second + ACCURACY * (1 - second)


@pytest.mark.parametrize("seed", range(18))
def test_nothing_is_proved_below_the_worst_quadratic(seed):
    design, margin = random_design(seed), MARGINS[seed % 3]
    floor = rate_on_quadratics(**design, **margin)
    for analysis in ("iqc", "interpolation"):
        result = tuner.rate("momentum", analysis=analysis, **design, **margin)
        assert result.lower_bound == pytest.approx(floor, abs=1e-6)
        assert (result.rate or 1) >= min(floor, 1)
        # The search starts at that floor, so the LMI itself is asked below it.
        oracle = tuner.oracle("momentum", analysis=analysis, **design, **margin)
        assert not oracle.feasible(min(floor, 1) * (1 - 1e-6))


def test_the_random_designs_are_mostly_certified():
    assert sum(rate(**random_design(seed), **MARGINS[seed % 3]) < 1 for seed in range(18)) >= 15


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("analysis", ["iqc", "interpolation"])
def test_units_change_nothing(seed, analysis):
    design = random_design(seed) | MARGINS[seed % 3] | {"analysis": analysis}
    unscaled = rate(**design)
    for scale in (1e-8, 3e-3, 1e8):
        scaled = rate(**design | {"L": scale, "step": design["step"] / scale})
        assert no_slower(scaled, unscaled)
        assert no_slower(unscaled, scaled)


def test_the_noise_gain_has_the_units_of_one_over_L():
    gains = [tuner.rate("nesterov", kappa=30, L=L, margin="noise", history=2).noise_gain * L for L in (1e-8, 1, 1e8)]
    assert gains == pytest.approx([gains[1]] * 3, rel=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_the_two_back_ends_agree(seed):
    design = random_design(seed) | MARGINS[seed % 3] | {"analysis": ("iqc", "interpolation")[seed % 2]}
    direct, through_cvxpy = rate(**design), rate(**design, solver="clarabel")
    assert no_slower(direct, through_cvxpy)
    assert no_slower(through_cvxpy, direct)


def test_a_coarse_solver_is_never_below_the_truth():
    assert 0 <= loss(tuner.rate("triple-momentum", kappa=10, solver="scs").rate, 1 - 10**-0.5) < 1e-3


def test_an_lmi_as_a_cvxpy_problem():
    oracle = tuner.oracle("nesterov", kappa=10)
    margins = [oracle.to_cvxpy(rate).solve(solver=cvxpy.CLARABEL) for rate in (0.75, 0.76)]
    assert margins[0] < 0 < margins[1]


@pytest.mark.parametrize("seed", range(20, 29))
def test_the_default_is_never_worse_than_iqc_and_history_never_hurts(seed):
    design = random_design(seed) | MARGINS[seed % 3]
    rates = [rate(**design, history=history) for history in range(4)]
    assert no_slower(rates[1], rate(**design, analysis="iqc"))
    assert all(map(no_slower, rates[1:], rates))


@pytest.mark.parametrize("seed", range(30, 36))
@pytest.mark.parametrize("margin", ["slack", "error"])
def test_more_noise_never_helps(seed, margin):
    rates = [rate(**random_design(seed), **{margin: level}) for level in (0, 1e-9, 1e-3, 0.05, 0.2, 0.8)]
    assert all(map(no_slower, rates, rates[1:]))


@pytest.mark.parametrize("seed", range(40, 43))
def test_more_history_never_raises_the_noise_gain(seed):
    gains = [tuner.rate("momentum", margin="noise", history=h, **random_design(seed)).noise_gain for h in (1, 2, 4)]
    assert gains[0] * (1 + 2e-5) >= gains[1] >= gains[2] * (1 - 2e-5)

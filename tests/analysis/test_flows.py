"""Continuous time, against closed forms, a table and integrated trajectories."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import tuner


@pytest.mark.parametrize(
    ("damping", "iqc", "default"),
    [(1, 0.66402, 0.68496), (2, 1.08744, 1.33896), (3 / math.sqrt(2), 1.09539, 1.41421), (3, 0.76393, 0.76393)],
)
def test_the_damped_flow(damping, iqc, default):
    for options, expected in (({"analysis": "iqc"}, iqc), ({}, default)):
        result = tuner.flow("damped", m=4, L=40, damping=damping, **options)
        assert result.verified
        assert result.exponent / 2 == pytest.approx(expected, abs=2e-5)


def test_constants_from_a_hessian():
    assert tuner.flow("damped", hessian=np.diag([1, 10]), damping=2).exponent == pytest.approx(1.33896, abs=2e-5)


def test_the_damping_is_searched():
    result = tuner.flow("damped", m=1, L=10)
    assert result.exponent >= 1.41421 - 2e-5
    assert result.exponent == pytest.approx(tuner.flow("damped", m=1, L=10, **result.parameters).exponent)


@pytest.mark.parametrize(("m", "L", "gain"), [(1, 10, 1), (3, 3, 2), (1e-6, 1, 0.5)])
def test_the_gradient_flow(m, L, gain):
    assert 1 - 1e-5 < tuner.flow("gradient", m=m, L=L, gain=gain).exponent / (2 * m * gain) <= 1
    convex = tuner.flow("gradient", gain=gain)
    assert (convex.power, convex.constant) == (1, 1 / (2 * gain))


@pytest.mark.parametrize("r", [0.5, 1, 2, 2.9, 3, 5])
def test_the_accelerated_flow(r):
    result = tuner.flow("accelerated", r=r)
    assert 0 <= min(2 * r / 3, 2) - result.power < 1e-5
    assert result.constant == ((r - 1) ** 2 / 2 if r >= 3 else None)


def test_any_constant_matrices():
    assert tuner.flow(([[0, 1], [0, -2]], [0, -1], [1, 0]), m=1, L=10).exponent == pytest.approx(1.33896, abs=2e-5)
    assert tuner.flow(([[0, 1], [0, 0]], [0, -1], [1, 0]), m=1, L=10).status == "diverges"
    with pytest.raises(tuner.InputError, match="does not rest at the optimum"):
        tuner.flow(([[-1]], [-1], [1]), kappa=10)


def test_the_exponent_follows_the_units_of_time():
    """The printed problem puts the derivative of a on the wrong matrix; a faster clock would then not scale it."""
    slow, fast = (tuner.flow(([[0, c], [0, -2 * c]], [0, -c], [1, 0]), m=1, L=10).exponent for c in (1, 50))
    assert fast == pytest.approx(50 * slow, rel=1e-5)


def trajectory(field, start, times):
    return solve_ivp(field, times[[0, -1]], start, t_eval=times, rtol=1e-10, atol=1e-30, method="LSODA").y


@pytest.mark.parametrize("damping", [0.5, 1, 2, 3])
def test_the_damped_exponent_holds_on_a_trajectory(damping):
    def curvature(x):
        return np.where(x > 0, 1.0, 10.0)

    times = np.linspace(0, 40, 2001)
    x, _ = trajectory(lambda t, s: [s[1], -damping * s[1] - curvature(s[0]) * s[0]], [1.0, 0.5], times)
    weighted = curvature(x) * x**2 / 2 * np.exp(tuner.flow("damped", m=1, L=10, damping=damping).exponent * times)
    assert weighted[1000:].max() <= 1.01 * weighted[:1000].max()


@pytest.mark.parametrize("power", [2, 4])
def test_the_convex_bounds_hold_on_trajectories(power):
    times, f, gradient = np.geomspace(1e-4, 40, 400), lambda x: x**power / power, lambda x: x ** (power - 1)
    (x,) = trajectory(lambda t, x: -2 * gradient(x), [1.5], times[:300])
    assert (f(x) <= tuner.flow("gradient", gain=2).constant * 1.5**2 / times[:300]).all()
    for r in (3, 4):
        x, _ = trajectory(lambda t, s, r=r: [s[1], -r / t * s[1] - gradient(s[0])], [1.5, 0], times)
        assert (f(x) <= tuner.flow("accelerated", r=r).constant * 1.5**2 / times**2).all()


def test_a_slow_gradient_flow_breaks_the_printed_bound_and_keeps_ours():
    """At m = 0 the printed equation for a is `adot = 2p`, without the gain. It would give `1/(2t)` for any gain."""
    gain, slope, times = 0.1, 0.05, np.array([0.0, 100.0])
    x = trajectory(lambda t, x: -gain * np.clip(x, -slope, slope), [1.0], times)[0, -1]
    huber = slope * (x - slope / 2)
    assert 1 / (2 * times[-1]) < huber <= tuner.flow("gradient", gain=gain).constant / times[-1]


def test_the_power_below_r_3_holds_on_a_trajectory():
    times = np.linspace(1, 100, 4000)
    x, _ = trajectory(lambda t, s: [s[1], -1.5 / t * s[1] - np.tanh(30 * s[0])], [1.0, 0], times)
    weighted = (np.logaddexp(30 * x, -30 * x) - math.log(2)) / 30 * times ** tuner.flow("accelerated", r=1.5).power
    assert weighted[2000:].max() <= 1.01 * weighted[:2000].max()

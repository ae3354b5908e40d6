"""Rates at given parameters, against closed forms and an independent floating-point implementation."""

import math

import numpy as np
import pytest
from support import loss

import tuner

ANALYSES = ["iqc", "interpolation"]


def assert_rate(result, expected):
    if expected is None:
        assert (result.status, result.rate, result.verified) == ("no-certificate", None, False)
    else:
        assert (result.status, result.verified) == ("certified", True)
        assert result.rate == pytest.approx(expected, abs=1e-5)
        assert tuner.verify(result.certificate)


@pytest.mark.parametrize(
    ("method", "kappa", "iqc", "interpolation"),
    [
        ("nesterov", 2, 0.414214, 0.366059),
        ("nesterov", 10, 0.822582, 0.751821),
        ("nesterov", 100, 0.948557, 0.927933111),
        ("triple-momentum", 10, 0.909866, 1 - 10**-0.5),
        ("triple-momentum", 100, None, 0.9),
        ("heavy-ball", 4, 0.804738, 0.589549),
        ("heavy-ball", 10, None, 0.860409),
        ("heavy-ball", 25, None, None),
    ],
)
def test_textbook_tunings(method, kappa, iqc, interpolation):
    assert_rate(tuner.rate(method, kappa=kappa, analysis="iqc"), iqc)
    assert_rate(tuner.rate(method, kappa=kappa), interpolation)


def test_heavy_ball_cycles_at_25_though_quadratics_are_fast():
    assert tuner.rate("heavy-ball", kappa=25).lower_bound == pytest.approx(2 / 3, abs=1e-7)


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize(("kappa", "step"), [(10, 0.1), (10, 1), (10, 2 / 1.1), (10, 1.95), (1e3, 1.5), (1.01, 0.99)])
def test_the_gradient_method_has_its_closed_form(analysis, kappa, step):
    truth = max(abs(1 - step / kappa), abs(1 - step))
    assert 0 <= loss(tuner.rate("gradient", kappa=kappa, step=step, analysis=analysis).rate, truth) < 1e-5


@pytest.mark.parametrize(
    ("kappa", "tolerance"), [(1, 1e-5), (1.0001, 1e-5), (2, 1e-5), (100, 1e-5), (1e4, 1e-4), (1e6, 1e-3), (1e8, 1e-2)]
)
def test_rates_are_tight_at_any_condition_number(kappa, tolerance):
    assert 0 <= loss(tuner.rate("gradient", kappa=kappa).rate, 1 - 1 / kappa) < tolerance
    assert 0 <= loss(tuner.rate("triple-momentum", kappa=kappa).rate, 1 - kappa**-0.5) < tolerance


@pytest.mark.parametrize(
    ("kappa", "scaled_gap", "tolerance"),
    # The first figure is Van Scoy and Lessard's, in 256-bit arithmetic.
    [(100, 0.72066889, 1e-5), (1e4, 0.68080, 1e-4), (1e6, 0.67085, 1e-3), (1e8, 0.66796, 1e-2)],
)
def test_nesterov_is_tight_at_any_condition_number(kappa, scaled_gap, tolerance):
    rate = tuner.rate("nesterov", kappa=kappa).rate
    assert (1 - rate) * math.sqrt(kappa) == pytest.approx(scaled_gap, rel=tolerance)


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("gradient", {"step": 0.01}),
        ("heavy-ball", {"step": 4.5e-4, "momentum": 0.9999435}),
        ("nesterov", {"step": 6e-4, "momentum": 0.9999244, "slack": 1.9}),
    ],
)
def test_slow_designs_at_kappa_1e8_are_as_fast_as_on_quadratics(method, parameters):
    result = tuner.rate(method, kappa=1e8, **parameters)
    assert 0 <= loss(result.rate, result.lower_bound) < 1e-2
    assert tuner.verify(result.certificate)


@pytest.mark.parametrize("r", [None, 0.91, 0.98])
def test_robust_momentum_has_the_rate_r(r):
    result = tuner.rate("robust-momentum", kappa=100, param={"r": r} if r else None)
    assert abs(loss(result.rate, r or (0.9 + 0.99) / 2)) < 1e-5


@pytest.mark.parametrize(
    ("analysis", "margin", "rates"),
    [
        ("iqc", "slack", {0.01: 0.824518, 0.1: 0.857400, 0.3: 0.978401, 0.5: None}),
        ("interpolation", "slack", {0.01: 0.752736, 0.1: 0.761790, 0.3: 0.895316, 0.5: None}),
        ("interpolation", "error", {0.1: 0.774685, 0.3: 0.833467, 0.5: None}),
    ],
)
def test_nesterov_under_a_margin(analysis, margin, rates):
    for level, expected in rates.items():
        result = tuner.rate("nesterov", kappa=10, analysis=analysis, **{margin: level})
        if expected is None:
            assert (result.rate, result.verified) == (None, False)
        else:
            assert_rate(result, expected)


def test_the_textbook_tuning_diverges_under_slack():
    result = tuner.rate("nesterov", kappa=100, slack=0.3)
    assert (result.status, result.rate) == ("diverges", None)
    assert result.lower_bound == pytest.approx(1.079, abs=5e-4)


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize(("step", "level"), [(1, 0.3), (0.4, 0.6), (1.3, 0.2)])
def test_the_gradient_method_under_a_margin_has_its_closed_form(analysis, step, level):
    options = {"kappa": 10, "step": step, "analysis": analysis}
    slack = max(math.sqrt((1 - step * q) ** 2 + level * (step * q) ** 2) for q in (0.1, 1))
    assert 0 <= loss(tuner.rate("gradient", slack=level, **options).rate, slack) < 1e-5
    error = max(abs(1 - step * q) for q in (0.1 * (1 - level), 1 + level))
    result = tuner.rate("gradient", error=level, **options)
    assert result.lower_bound == pytest.approx(error)
    assert result.rate >= error


def test_the_largest_tolerated_margin_of_the_gradient_method():
    assert tuner.rate("gradient", kappa=10, step=0.5, margin="slack").slack == pytest.approx(3, rel=1e-4)
    result = tuner.rate("gradient", kappa=10, step=1.6, margin="error")
    assert result.margin_upper_bound == pytest.approx(0.25, rel=1e-4)
    assert 0.2 < result.error <= 0.25
    assert (result.row()["error"], result.row()["tolerated_error"]) == (None, result.error)
    assert tuner.verify(result.certificate)


@pytest.mark.parametrize(("slack", "expected"), [(0.01, 0.82444), (0.1, 0.82691), (1, 0.82691)])
def test_the_papers_slack_form(slack, expected):
    result = tuner.rate("nesterov", m=1, L=10, slack=slack, slack_form="paper")
    assert result.analysis == "iqc"
    assert_rate(result, expected)


def test_the_papers_slack_form_is_not_monotone_in_the_rate():
    oracle = tuner.oracle("nesterov", m=1, L=10, slack=1, slack_form="paper")
    assert [oracle.feasible(rate) for rate in (0.82, 0.83, 0.999, 1)] == [False, True, True, False]


def test_a_users_slack_matrix():
    own = tuner.SlackMatrix(0.01 * np.eye(3), "multiplier")
    assert_rate(tuner.rate("nesterov", m=1, L=10, slack=1, slack_form=own), 0.82444)
    own = tuner.SlackMatrix(np.diag([0.05, 0]), "trace")
    assert_rate(tuner.rate("gradient", m=1, L=10, step=0.1, slack=1, slack_form=own), math.sqrt(0.81 + 0.05))
    with pytest.raises(tuner.InputError, match="positive semidefinite"):
        tuner.SlackMatrix(np.diag([1, -1]), "trace")


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize(
    ("m", "L", "step", "truth"),
    [
        (1e4, 1e5, 1e-5, 0.9),
        (1e-9, 1e-8, 1e8, 0.9),
        (1e-6, 1, 1, 0.999999),
        (1, 1, 0.5, 0.5),
        (1, 1, 1, 0),
    ],
)
def test_inputs_that_trip_other_tools(analysis, m, L, step, truth):
    assert -1e-9 < loss(tuner.rate("gradient", m=m, L=L, step=step, analysis=analysis).rate, truth) < 1e-5


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("step", [0.3, 0.2, 0, -0.1])
def test_a_step_that_fails_on_a_quadratic_diverges(analysis, step):
    result = tuner.rate("gradient", m=1, L=10, step=step, analysis=analysis)
    assert (result.status, result.rate, result.certificate) == ("diverges", None, None)


@pytest.mark.parametrize(
    ("method", "options", "gain"),
    # Van Scoy and Lessard, The speed-robustness trade-off for first-order methods with additive gradient noise.
    [
        ("nesterov", {"history": 1}, "0.2007656"),
        ("nesterov", {"history": 2}, "0.1859087"),
        ("nesterov", {"history": 4}, "0.1835136"),
        ("nesterov", {}, "0.1834913"),
        ("gradient", {}, "0.070888"),
        ("triple-momentum", {}, "0.34079"),
    ],
)
def test_published_noise_gains(method, options, gain):
    result = tuner.rate(method, m=1, L=100, margin="noise", **options)
    rounding = 0.5 * 10.0 ** (2 - len(gain))
    assert result.noise_gain == pytest.approx(float(gain), abs=rounding + 1e-5 * float(gain))
    assert result.noise_gain >= result.noise_gain_lower_bound
    assert tuner.verify(result.certificate)


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("kappa", [1, 10, 1e4])
def test_the_gradient_methods_noise_gain_has_its_closed_form(analysis, kappa):
    result = tuner.rate("gradient", kappa=kappa, L=4, step=0.2, margin="noise", analysis=analysis)
    truth = 0.2 / math.sqrt(1 - (1 - 0.8 / kappa) ** 2)
    assert result.noise_gain_lower_bound == pytest.approx(truth)
    assert truth <= result.noise_gain < truth * (1 + 1e-4)

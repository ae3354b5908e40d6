"""Proved iteration counts at the edges of the range of kappa."""

import math

import numpy as np
import pytest

import tuner


@pytest.mark.parametrize("kappa", [1.5, 100, 1e6])
@pytest.mark.parametrize(
    ("method", "options", "rate"),
    [
        ("gradient", {"step": 1.9}, lambda m: max(1 - 1.9 * m, 0.9)),
        ("gradient", {"step": 0.5, "slack": 0.5}, lambda m: math.sqrt((1 - m / 2) ** 2 + m * m / 8)),
        ("proximal-point", {"step": 3}, lambda m: 1 / (1 + 3 * m)),
        ("proximal-gradient", {}, lambda m: 1 - m),
    ],
    ids=["gradient", "slack", "proximal-point", "proximal-gradient"],
)
def test_a_contraction_needs_no_constant(kappa, method, options, rate):
    result = tuner.rate(method, kappa=kappa, accuracy=1e-5, **options)
    assert 0 <= result.iterations - math.ceil(math.log(1e-5) / math.log(rate(1 / kappa))) <= 1
    assert tuner.verify(result.certificate)


def test_under_error_the_gradient_method_really_needs_a_constant():
    """The error of a steep gradient can push the iterate outward along the flat direction."""
    curvatures, error, accuracy = np.array([0.01, 1]), 0.3, 1e-6
    result = tuner.rate("gradient", kappa=100, error=error, accuracy=accuracy)
    x, needed = np.array([1, error]) / math.hypot(1, error), 0
    while np.linalg.norm(x) > accuracy:
        gradient = curvatures * x
        x, needed = x - gradient + [error * np.linalg.norm(gradient), 0], needed + 1
    assert math.ceil(math.log(accuracy) / math.log(result.rate)) + 1 < needed <= result.iterations


def test_at_kappa_one_a_single_step_is_enough():
    assert tuner.rate("gradient", kappa=1, accuracy=1e-12).iterations == 1


@pytest.mark.parametrize(("method", "step"), [("gradient", 2 / (1 + 1e-8)), ("nesterov", 1), ("triple-momentum", None)])
def test_a_count_at_kappa_1e8(method, step):
    result = tuner.rate(method, kappa=1e8, step=step, accuracy=1e-6)
    assert 0.999 < result.iterations / (math.log(1e-6) / math.log(result.rate)) < 2
    assert tuner.verify(result.certificate)

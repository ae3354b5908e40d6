"""Each rule of the calculus holds on sampled maps, and says no more than is true."""

import numpy as np
import pytest

import tuner
from tuner import iqc

POINTS = np.random.default_rng(0).normal(size=(300, 2, 2)) * 2  # pairs of a point and a reference point
SECTOR = iqc.sector(1, 4)


def gradient(x):
    """Of a function that is 1-strongly convex and 4-smooth, and reaches both."""
    return x + 3 * np.maximum(x, 0)


def least_value(constraint, *signals):
    """Over the samples, where each signal is a function of the sample."""
    return min(constraint.value(*(signal(x) - signal(reference) for signal in signals)) for x, reference in POINTS)


def holds_tightly(constraint, *signals):
    return abs(least_value(constraint, *signals)) < 1e-9


def same(x):
    return x


def test_the_basic_constraints():
    for constraint in (SECTOR, iqc.lipschitz(4), iqc.strongly_monotone(1), iqc.lipschitz(4) + 2 * SECTOR):
        assert holds_tightly(constraint, same, gradient)
    for too_strong in (iqc.sector(1.1, 4), iqc.lipschitz(3.9), iqc.strongly_monotone(1.1)):
        assert least_value(too_strong, same, gradient) < -1e-3


def test_projection():
    assert holds_tightly(iqc.projection(), same, lambda x: x / max(np.linalg.norm(x), 1))
    assert holds_tightly(iqc.firmly_nonexpansive(), same, lambda x: np.clip(x, -1, 1))


def test_inverse():
    assert holds_tightly(iqc.inverse(SECTOR), gradient, same)
    assert least_value(iqc.inverse(SECTOR), same, gradient) < -1


def test_prox():
    assert holds_tightly(iqc.prox(SECTOR, 0.5), same, lambda z: z / np.where(z > 0, 3, 1.5))
    shrink = iqc.prox(iqc.strongly_monotone(0), 0.7)
    assert holds_tightly(shrink, same, lambda z: np.sign(z) * np.maximum(np.abs(z) - 0.7, 0))


def test_affine_maps_with_matrices_that_are_not_symmetric():
    inner, outer, direct = np.array([[1, 2], [0, -1]]), np.array([[2, 3], [-1, 1]]), np.array([[0, 1], [5, 2]])

    def mapped(x):
        return direct @ x + outer @ gradient(inner @ x)

    assert holds_tightly(iqc.affine(SECTOR, inner=inner, outer=outer, direct=direct), same, mapped)
    # The paper prints the change of variables with its transposes swapped.
    undo = np.linalg.inv(outer).T
    change = np.block([[inner, np.zeros((2, 2))], [-undo @ direct, undo]])
    printed = change.T @ np.kron(SECTOR.matrix, np.eye(2)) @ change
    assert least_value(iqc.from_matrix((printed + printed.T) / 2), same, mapped) < -1


def test_composition_and_sums_of_maps():
    def clip(x):
        return np.clip(x, -3, 3)

    assert holds_tightly(iqc.compose(iqc.projection(), SECTOR), same, lambda x: clip(gradient(x)), gradient)
    assert least_value(iqc.compose(SECTOR, iqc.projection()), same, lambda x: clip(gradient(x)), gradient) < -1
    assert holds_tightly(iqc.add(SECTOR, iqc.projection()), same, lambda x: gradient(x) + clip(x), gradient)


def test_monotonicity_needs_convexity():
    """The paper remarks that it holds without."""
    assert least_value(iqc.strongly_monotone(0), same, lambda x: 2 * x + 3 * np.sin(2 * x)) < -1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: iqc.sector(2, 1), "m <= L"),
        (lambda: -1 * SECTOR, "not negative"),
        (lambda: iqc.from_matrix([[1, 2], [3, 4]]), "symmetric"),
        (lambda: iqc.affine(SECTOR, outer=0), "invertible"),
        (lambda: iqc.prox(SECTOR, 0), "positive"),
    ],
)
def test_bad_constraints_are_refused(build, message):
    with pytest.raises(tuner.InputError, match=message):
        build()

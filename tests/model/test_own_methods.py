"""A user's method: as a recurrence, in a file, or as matrices."""

import numpy as np
import pytest
from support import loss, plain_copy

import tuner

SOURCE = """
import tuner

@tuner.method(step=tuner.Step(0, 2), decay=(0, 1))
def buffered(f, x, buffer, *, step, decay):
    buffer = decay * buffer + f.grad(x - step * decay * buffer)
    return x - step * buffer, buffer
"""


@pytest.fixture
def buffered(tmp_path):
    (tmp_path / "mine.py").write_text(SOURCE)
    return f"{tmp_path}/mine.py:buffered"


@pytest.mark.parametrize("analysis", ["iqc", "interpolation"])
@pytest.mark.parametrize(("kappa", "L"), [(10, 1), (1e4, 1), (1e4, 1e6), (1e7, 1e-5)])
def test_a_momentum_buffer_gets_the_built_in_rate(buffered, analysis, kappa, L):
    built_in = tuner.rate("nesterov", kappa=kappa, L=L, analysis=analysis)
    own = tuner.rate(buffered, kappa=kappa, L=L, analysis=analysis, step=1 / L, decay=built_in.parameters["momentum"])
    assert abs(loss(own.rate, built_in.rate)) < 1e-5


def test_a_method_from_a_file_works_in_every_command_and_on_workers(buffered):
    given = {"step": 1, "param": {"decay": 0.5}}
    built_in = {"step": 1, "momentum": 0.5}
    assert abs(loss(tuner.tune(buffered, kappa=10, jobs=2).rate, 0.709014)) < 2e-3
    assert abs(loss(tuner.front(buffered, kappa=10, levels=[0.3]).points[0].rate, 0.800262)) < 2e-3
    own, usual = (tuner.landscape(method, kappa=10, points=4).cells for method in (buffered, "nesterov"))
    assert [cell.rate for cell in own] == pytest.approx([cell.rate for cell in usual], abs=1e-4)
    own, usual = tuner.bound(buffered, iterations=9, **given), tuner.bound("nesterov", iterations=9, **built_in)
    assert own.bound == pytest.approx(usual.bound, rel=1e-4)
    assert tuner.verify(own.certificate)


def test_the_certificate_verifies_without_the_file(buffered, tmp_path):
    tuner.rate(buffered, kappa=10, step=1, decay=0.5, certificate=tmp_path / "proof.json")
    assert tuner.verify(tmp_path / "proof.json", method=buffered)
    (tmp_path / "mine.py").write_text(SOURCE.replace("x - step * buffer", "x - 3 * step * buffer"))
    assert "another method" in tuner.verify(tmp_path / "proof.json", method=buffered).reason
    (tmp_path / "mine.py").unlink()
    assert tuner.verify(tmp_path / "proof.json")


def test_edited_parameters_of_a_users_method_fail(buffered):
    certificate = plain_copy(tuner.rate(buffered, kappa=10, step=1, decay=0.5).certificate)
    certificate["parameters"]["step"] = 3
    assert not tuner.verify(certificate)


def test_state_space_matrices():
    b = (10**0.5 - 1) / (10**0.5 + 1)
    A, B, C = np.array([[1 + b, -b], [1, 0]]), np.array([[-1], [0]]), np.array([[1 + b, -b]])
    assert tuner.rate(tuner.state_space(A, B, C), kappa=10).rate == pytest.approx(0.751821, abs=1e-5)
    change = np.array([[2, 1], [-30, 5]])
    undo = np.linalg.inv(change)
    moved = tuner.state_space(change @ A @ undo, change @ B, C @ undo, undo[0])
    assert tuner.rate(moved, kappa=10).rate == pytest.approx(0.751821, abs=1e-5)
    family = tuner.state_space(lambda step: ([[1]], [-step], [1]), step=tuner.Step(0, 2))
    assert tuner.tune(family, kappa=10).rate == pytest.approx(9 / 11, abs=1e-4)


def test_two_gradients_an_iteration():
    def twice(f, x, *, step=1):
        halfway = x - step * f.grad(x)
        return halfway - step * f.grad(halfway)

    assert 0 <= loss(tuner.rate(twice, kappa=10).rate, 0.81) < 1e-5


def leaks_beside_a_large_state(f, x, z, *, step=1e-7):
    z = x / step - 0.05 * x - f.grad(x)
    return step * z, z


def overwrites_its_own_memory(f, x, x_prev):
    old = x
    x += 0.27 * (x - x_prev) - f.grad(x)
    return x, old


def overwrites_in_the_next_iteration(f, x, scratch):
    scratch *= 0
    y = x - 0.5 * f.grad(x) + scratch
    return y, y


def test_updates_in_place_are_fine_where_they_overwrite_nothing():
    def in_place(f, x, buffer):
        buffer *= 0.3
        buffer += f.grad(x)
        x -= buffer
        return x, buffer

    heavy_ball = tuner.rate("heavy-ball", kappa=10, step=1, momentum=0.3)
    assert abs(loss(tuner.rate(in_place, kappa=10).rate, heavy_ball.rate)) < 1e-5


@pytest.mark.parametrize("seed", range(8))
def test_a_miss_by_rounding_is_accepted_and_stated(seed):
    b, scale = np.random.default_rng(seed).uniform(0.05, 0.24, size=2) * [1, 10.0 ** (4 - seed)]
    method = tuner.state_space([[1 + b, -b / scale], [scale, 0]], [-1, 0], [1, 0])
    result = tuner.rate(method, kappa=10)
    assert abs(loss(result.rate, tuner.rate("heavy-ball", kappa=10, step=1, momentum=b).rate)) < 1e-5
    assert "miss by up to 1e-15" in tuner.verify(result.certificate).assumptions


def counting():
    steps = []

    def method(f, x):
        steps.append(1)
        return x - f.grad(x) / len(steps)

    return method


@pytest.mark.parametrize(
    ("recurrence", "message"),
    [
        (lambda f, x: x - np.sign(f.grad(x)), "not linear|only be added and scaled"),
        (lambda f, x: x - f.grad(x) / abs(f.grad(x)), "not linear"),
        (lambda f, x: x - f.grad(x) * x, "not linear"),
        (lambda f, x: x - f.grad(x) + 1, "adds a constant"),
        (lambda f, x: x - f.grad(x) if x > 0 else x, "compares"),
        (lambda f, x: 0.99 * x - f.grad(x), "fixed point is not the optimum"),
        (lambda f, x: x - f.grad(0.5 * x), "fixed point is not the optimum"),
        (lambda f, g, x: g.prox(x - f.grad(x), 0.5), "fixed point is not the optimum"),
        (lambda f, x, idle: (x - f.grad(x), idle), "more than one state of rest"),
        (lambda f, x, x_prev: x - f.grad(x), "takes 2 state"),
        (lambda f, x: x, "never calls"),
        (lambda x: x, "oracle f first"),
        (leaks_beside_a_large_state, "fixed point is not the optimum"),
        (lambda f, x, z: (0.995 * x - f.grad(x), 1e14 * x), "fixed point is not the optimum"),
        (lambda f, x, z: (x - f.grad(z * 1.001e14), 1e-14 * x), "fixed point is not the optimum"),
        (overwrites_its_own_memory, "changes in place"),
        (overwrites_in_the_next_iteration, "changes in place"),
        (counting(), "changes from call to call"),
    ],
)
def test_a_method_that_cannot_be_analysed_is_refused_with_the_reason(recurrence, message):
    with pytest.raises(tuner.InputError, match=message):
        tuner.rate(recurrence, kappa=10)


def test_faults_in_a_file_are_named(buffered, tmp_path):
    with pytest.raises(tuner.InputError, match="did you mean 'buffered'"):
        tuner.rate(buffered[:-1], kappa=10)
    with pytest.raises(tuner.InputError, match="no textbook tuning here: give step and decay"):
        tuner.rate(buffered, kappa=10)
    (tmp_path / "mine.py").write_text("def broken(:")
    with pytest.raises(tuner.InputError, match="SyntaxError"):
        tuner.rate(buffered, kappa=10)

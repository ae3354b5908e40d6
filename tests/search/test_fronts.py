"""Fronts and landscapes, and the files that they write."""

import csv
import json
from itertools import pairwise

import pytest
from support import loss

import tuner


def curve(front, method):
    return [point for point in front.points if point.method == method]


@pytest.fixture(scope="module")
def front(tmp_path_factory):
    return tuner.front(kappa=10, levels=[0, 0.3, 3], jobs=1, out=tmp_path_factory.mktemp("front"))


def test_no_point_is_dominated_and_nesterov_contains_the_gradient_method(front):
    gradient, nesterov = curve(front, "gradient"), curve(front, "nesterov")
    for points in (gradient, nesterov):
        assert all(a.slack < b.slack and a.rate < b.rate for a, b in pairwise(points))
    assert all(fast.rate <= slow.rate for fast, slow in zip(nesterov, gradient, strict=True))
    assert all(abs(loss(p.rate, best)) < 2e-3 for p, best in zip(nesterov, (0.709014, 0.800262, 0.949307), strict=True))


def test_a_front_is_on_disk_with_every_point_verified(front):
    folder = front.files[0].parent
    assert json.loads((folder / "front.json").read_text()) == front.to_dict()
    with open(folder / "front.csv", newline="") as table:
        assert [float(row["rate"]) for row in csv.DictReader(table)] == [point.rate for point in front.points]
    assert (folder / "front.png").read_bytes().startswith(b"\x89PNG")
    assert (folder / "front.pdf").read_bytes().startswith(b"%PDF")
    for file, point in zip(sorted((folder / "front-certificates").iterdir()), front.points, strict=True):
        assert tuner.verify(file).parameters == point.parameters
        assert tuner.verify(file)


@pytest.mark.parametrize("search", ["grid", "optuna"])
def test_a_front_is_the_same_for_any_jobs(search):
    options = {"kappa": 5, "levels": [0, 0.5], "search": search, "seed": 3}
    assert tuner.front("gradient", jobs=1, **options) == tuner.front("gradient", jobs=2, **options)


def test_optuna_finds_the_same_front():
    found = tuner.front("nesterov", kappa=10, levels=[0, 0.3, 3], analysis="iqc", search="optuna", jobs=1).points
    assert all(abs(loss(p.rate, best)) < 2e-3 for p, best in zip(found, (0.816340, 0.860083, 0.957132), strict=True))


def test_a_front_against_error_with_any_methods(tmp_path):
    methods = ["gradient", "triple-momentum", "robust-momentum"]
    front = tuner.front(methods, kappa=10, margin="error", levels=[0, 0.1], jobs=1, out=tmp_path)
    assert [(point.method, point.error) for point in front.points] == [(m, e) for m in methods for e in (0, 0.1)]
    assert abs(loss(curve(front, "robust-momentum")[0].rate, 1 - 10**-0.5)) < 1e-4


def test_a_front_against_the_noise_gain(tmp_path):
    points = tuner.front("gradient", m=1, L=10, margin="noise", points=4, jobs=1, out=tmp_path).points
    assert len(points) == 4
    assert all(a.noise_gain < b.noise_gain and a.rate > b.rate for a, b in pairwise(points))
    assert all(p.noise_gain == pytest.approx(((1 - p.rate) / (1 + p.rate)) ** 0.5, rel=1e-3) for p in points)


def test_a_front_for_a_horizon(tmp_path):
    front = tuner.front(iterations=6, levels=[0, 0.5], jobs=1, out=tmp_path)
    gradient, nesterov = curve(front, "gradient"), curve(front, "nesterov")
    assert nesterov[0].bound < gradient[0].bound < gradient[1].bound
    assert nesterov[0].bound < nesterov[1].bound <= gradient[1].bound * (1 + 1e-4)


def test_a_front_on_which_nothing_converges(tmp_path):
    front = tuner.front("gradient", kappa=10, step=3, points=3, jobs=1, out=tmp_path)
    assert (front.succeeded, front.points) == (False, ())
    assert "No design could be certified" in repr(front)


@pytest.mark.parametrize(
    "options",
    [{}, {"slack": 0.2}, {"error": 0.1}, {"analysis": "iqc"}, {"slack": 0.01, "slack_form": "paper"}],
    ids=str,
)
def test_each_cell_of_a_landscape_is_the_rate_of_its_parameters(options):
    landscape = tuner.landscape("nesterov", m=1, L=10, points=9, jobs=1, **options)
    assert len(landscape.cells) == 81
    assert landscape.best.rate == pytest.approx(min(cell.rate or 1 for cell in landscape.cells), abs=1e-4)
    for cell in landscape.cells[::2]:
        exact = tuner.rate("nesterov", m=1, L=10, **cell.parameters, **options)
        assert (cell.rate is None) == (exact.rate is None)
        assert cell.rate is None or abs(loss(cell.rate, exact.rate)) < 1e-4


def test_a_landscape_reaches_the_good_momenta_at_a_large_kappa(tmp_path):
    best = tuner.landscape("nesterov", kappa=1e6, points=10, jobs=1, out=tmp_path).best
    assert 1 - best.rate > 0.6 * (1 - tuner.rate("nesterov", kappa=1e6).rate)


def test_a_landscape_is_the_same_for_any_jobs():
    alone, shared = (tuner.landscape("nesterov", kappa=10, points=20, analysis="iqc", jobs=jobs) for jobs in (1, 2))
    assert alone == shared


@pytest.mark.parametrize(("method", "options"), [("gradient", {}), ("nesterov", {}), ("nesterov", {"error": 2})])
def test_a_landscape_is_drawn_even_if_nothing_converges(method, options, tmp_path):
    landscape = tuner.landscape(method, kappa=10, points=4, out=tmp_path, **options)
    assert landscape.succeeded == (not options)
    assert (tmp_path / "landscape.png").read_bytes().startswith(b"\x89PNG")

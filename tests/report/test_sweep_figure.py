"""Sweeps whose rows prove different kinds of number."""

import numpy as np
import pytest

import tuner
from tuner.report.sweep_figure import sweep_figure
from tuner.results.study import Sweep


@pytest.fixture
def drawn(tmp_path):
    def draw(task):
        """The legend, and the values in each panel by its label."""
        (file := tmp_path / "study.toml").write_text(f"[[task]]\n{task}")
        figure = sweep_figure(Sweep.of(*next(tuner.run(file, out=tmp_path / "out", jobs=1).by_section()))).figure
        panels = {axes.get_ylabel(): np.concatenate([each.get_ydata() for each in axes.lines]) for axes in figure.axes}
        return [text.get_text() for text in figure.legends[0].texts], {k: v[~np.isnan(v)] for k, v in panels.items()}

    return draw


def test_a_power_and_an_exponent_get_a_panel_each(drawn):
    legend, panels = drawn('command = "flow"\nname = ["gradient", "accelerated"]\nkappa = [4, 10]')
    assert "no certificate" not in legend
    assert sorted(panels["exponent"]) == pytest.approx([0.2, 0.2, 0.5, 0.5], rel=1e-4)  # proved, and on quadratics
    assert list(panels["power"]) == [2, 2]


def test_each_margin_gets_a_panel_and_only_an_unproved_row_a_cross(drawn):
    task = 'command = "tune"\nmethod = "gradient"\nkappa = 2\nstep = 1\nmargin = ["slack", "error"]\nrate = '
    legend, panels = drawn(task + "[0.6, 0.8]")
    assert "no certificate" not in legend
    assert list(panels["error"]) == pytest.approx([0.2, 0.6], rel=1e-4)
    assert "no certificate" in drawn(task + "[0.1, 0.8]")[0]

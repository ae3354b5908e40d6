"""A bound against the number of iterations, beside the closed form."""

import numpy as np
from matplotlib.figure import Figure

from tuner.report.style import look, new_figure, plain_log_ticks, tidy
from tuner.results.designs import BoundResult


def bound_figure(result: BoundResult, title: str | None) -> Figure:
    margin = "".join(f", {name} {level}" for name, level in result.margin_facts())
    figure = new_figure(title or f"{result.method} at {result.problem}{margin}", 6.0, 4.2)
    axes, steps = figure.add_subplot(), np.arange(1, result.iterations + 1)
    last = [result.iterations - 1]
    bounds = np.array(result.curve, dtype=float)
    axes.plot(steps, bounds, label=f"certified (the proof for N = {result.iterations})", markevery=last, **look(0))
    if result.closed_form_curve:
        axes.plot(steps, result.closed_form_curve, "--", label="closed form", markevery=last, **look(1))
    if result.lower_bound > 0:
        axes.plot(steps[last], [result.lower_bound], linestyle="", label="worst quadratic", **look(2))
    axes.set_yscale("log")
    if result.m == 0 and result.iterations >= 10:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis, [1, result.iterations])
    else:
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    tidy(axes, "iterations $k$", r"bound on $(f(x_k) - f^\star)\,/\,(L\,|x_0 - x^\star|^2)$")
    axes.legend(frameon=False, fontsize=9)
    return figure

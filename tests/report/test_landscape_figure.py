"""A landscape's contours."""

import tuner
from tuner.report.figures import figure_of


def test_the_colour_bar_names_only_rates_that_were_reached_and_no_uncertified_cell_is_coloured():
    landscape = tuner.landscape("nesterov", kappa=10, analysis="iqc", points=10, jobs=1)
    axes, bar = figure_of(landscape).axes
    marks = [float(label.get_text()) for label in bar.get_yticklabels()]
    assert len(marks) >= 4
    assert landscape.best.rate <= min(marks) < max(marks) < 1
    bands = axes.collections[0].get_paths()
    bare = [(cell.parameters["step"], cell.parameters["momentum"]) for cell in landscape.cells if cell.rate is None]
    assert bare
    assert not any(band.contains_points(bare).any() for band in bands if len(band))

"""Letters that the figures' font lacks."""

import re

from tuner.report.figures import rendered
from tuner.report.style import new_figure


def fonts_that_draw(title):
    content = rendered(new_figure(title, 4, 1), "pdf")
    return set(re.findall(rb"/BaseFont\s+/(?:[A-Z]{6}\+)?([\w-]+)", content))


def test_another_installed_font_draws_a_missing_letter():
    letter = "\N{MATHEMATICAL SCRIPT CAPITAL A}"  # Matplotlib ships STIX, which has it
    (other,) = fonts_that_draw(f"the matrix {letter}") - {b"DejaVuSans"}
    assert not other.startswith(b"LastResort")


def test_the_usual_font_stays_where_it_is_enough():
    assert fonts_that_draw("caf\N{LATIN SMALL LETTER E WITH ACUTE} \N{GREEK SMALL LETTER KAPPA}") == {b"DejaVuSans"}

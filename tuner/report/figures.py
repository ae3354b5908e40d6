"""Which figure a result gets, and its bytes. Matplotlib loads only when there is something to draw."""

import io
import warnings
from typing import TYPE_CHECKING, Any

from tuner.results.base import Result
from tuner.results.designs import BoundResult
from tuner.results.simulation import SimulationResult
from tuner.results.surveys import FrontResult, LandscapeResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without dates and with a fixed salt, the same result gives the same bytes.
_METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None, "Creator": None, "Type": None}}


def figure_of(result: Result, title: str | None = None) -> "Figure | None":
    if isinstance(result, FrontResult) and result.points:
        from tuner.report.front_figure import front_figure

        return front_figure(result, title)
    if isinstance(result, LandscapeResult):
        from tuner.report.landscape_figure import landscape_figure

        return landscape_figure(result, title)
    if isinstance(result, BoundResult) and result.curve:
        from tuner.report.bound_figure import bound_figure

        return bound_figure(result, title)
    if isinstance(result, SimulationResult):
        from tuner.report.simulation_figure import simulation_figure

        return simulation_figure(result, title)
    return None


def rendered(figure: "Figure", kind: str) -> bytes:
    """A figure as "png", "pdf" or "svg"."""
    from matplotlib import rc_context

    from tuner.report.fonts import add_fallback_fonts

    # Type 42 keeps a PDF's text editable, but suits only TrueType outlines, which another font may not have.
    font_type = 3 if add_fallback_fonts(figure) else 42
    content = io.BytesIO()
    with rc_context({"pdf.fonttype": font_type, "svg.hashsalt": "tuner"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(content, format=kind, dpi=160, metadata=_METADATA.get(kind))
    figure.set_layout_engine("none")  # one layout serves every format
    return content.getvalue()

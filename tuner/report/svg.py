"""A figure as SVG to place inside a page, with text to show when the pointer is on a marker."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from tuner.report.figures import rendered

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS_TO_PIXELS = 1.55


def inline_svg(figure: "Figure", prefix: str, label: str, tips: Mapping[str, Sequence[str]]) -> str:
    """`tips` gives, by the gid of a curve, a text for each marker. `prefix` keeps ids apart from other figures'."""
    root = ElementTree.fromstring(rendered(figure, "svg"))
    for element in root.iter():
        # HTML knows SVG without namespaces.
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("metadata", "style")]
    targets = [
        {"class": "point", "cx": marker.attrib["x"], "cy": marker.attrib["y"], "r": "6", "aria-label": tip}
        for gid, texts in tips.items()
        for marker, tip in zip(root.findall(f".//g[@id='{gid}']//use"), texts, strict=False)
    ]
    for element in root.iter():
        for name, value in element.attrib.items():
            if name == "id":
                element.set(name, f"{prefix}-{value}")
            elif name in ("href", "clip-path", "style"):
                element.set(name, re.sub(r"^#|url\(#", rf"\g<0>{prefix}-", value))
            elif name == "d":
                element.set(name, " ".join(value.split()))
    for target in targets:
        ElementTree.SubElement(root, "circle", target, tabindex="0")
    width = float(root.attrib["viewBox"].split()[2]) * _POINTS_TO_PIXELS
    root.attrib = {"viewBox": root.attrib["viewBox"], "width": f"{width:.0f}", "role": "group", "aria-label": label}
    return ElementTree.tostring(root, encoding="unicode")

"""Fonts for the letters of a user's text that a figure's own font lacks."""

from contextlib import suppress

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text


def add_fallback_fonts(figure: Figure) -> bool:
    """Returns whether any text draws on another font."""
    needed = False
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        if families := _families_with(_lacked(set(text.get_text()) - {"\n"}, text.get_fontproperties())):
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
            needed = True
    return needed


def _lacked(letters: set[str], wanted: FontProperties) -> set[str]:
    font = get_font(findfont(wanted))
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def _families_with(letters: set[str]) -> list[str]:
    """Last Resort has a box for every letter, so it would hide the real fonts after it."""
    regular = (font for font in fontManager.ttflist if (font.weight, font.style) == (400, "normal"))
    names = {font.name for font in regular if not font.name.startswith("Last Resort")}
    families = []
    for name in sorted(names, key=lambda name: ("Sans" not in name, name)):
        if not letters:
            break
        with suppress(OSError, RuntimeError):  # Matplotlib's list may name a font that is gone or damaged
            if (left := _lacked(letters, FontProperties(family=[name]))) != letters:
                families.append(name)
                letters = left
    return families

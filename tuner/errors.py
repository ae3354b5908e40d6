"""The errors that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the mend, in a line or two."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest of them."""
    known = list(known)
    if nearest := get_close_matches(str(name), known, n=1):
        return InputError(f"unknown {kind} {name!r}: did you mean {nearest[0]!r}?")
    return InputError(f"unknown {kind} {name!r}: choose from {', '.join(known) or 'none'}")

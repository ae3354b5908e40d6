"""The names in a study's output folder."""

import re

from tuner.report.saving import file_name

STORE = "store.sqlite"
PAGE = "report.html"
SUMMARY = "study.json"


def stem_of(number: int, name: str) -> str:
    """What the files of one [[task]] start with."""
    return f"task-{number:02}-{file_name(name)}"


def is_reserved(name: str) -> bool:
    """Whether the study may itself write a file of this name."""
    return name.lower().startswith((STORE, PAGE, SUMMARY)) or bool(re.match(r"task-\d\d+-", name.lower()))

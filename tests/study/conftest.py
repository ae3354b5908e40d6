import pytest

import tuner


@pytest.fixture
def study_file(tmp_path):
    def write(text, name="study.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def run(study_file, tmp_path):
    """Runs the text of a study in this process, always into the same folder."""
    return lambda text, **options: tuner.run(study_file(text), **{"out": tmp_path / "out", "jobs": 1} | options)

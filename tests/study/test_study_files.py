"""Reading and checking a study file."""

import codecs
from pathlib import Path

import pytest

import tuner
from tuner.study.reading import read_study
from tuner.study.tasks import Expansion

SHIPPED = Path(__file__).parents[2] / "studies"
RATE = '[[task]]\ncommand = "rate"\nmethod = "nesterov"\n'
PLAIN = f'title = "Größe"\n{RATE}kappa = 100\nL = 2\nnoise_gain = 50\n'


def tasks_in(path):
    study = read_study(path)
    expansion = Expansion(study, path.parent / "out")
    return [task for entry in study.entries for task in expansion.tasks_of(entry)]


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + PLAIN.encode(),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("\n", "\r\n").encode(),
        PLAIN.replace("100", "100.0").encode(),
        PLAIN.replace("100", "1e2").encode(),
        PLAIN.replace("100", '"100"').encode(),
        PLAIN.replace("noise_gain", "Noise-Gain").encode(),
        PLAIN.replace("L =", "l =").encode(),
        PLAIN.upper().replace("GRÖSSE", "Größe").encode(),
        PLAIN.replace("[[task]]", "[task]").encode(),
        (PLAIN + "jobs = 2\n").encode(),
    ],
)
def test_files_as_people_save_them_give_the_same_task(content, study_file, tmp_path):
    (tmp_path / "variant.toml").write_bytes(content)
    (variant,), (plain,) = tasks_in(tmp_path / "variant.toml"), tasks_in(study_file(PLAIN))
    assert variant.key == plain.key
    assert variant.command_line == "tuner rate nesterov --kappa 100 --L 2 --noise-gain 50"
    assert read_study(tmp_path / "variant.toml").title == "Größe"


@pytest.mark.parametrize(
    ("task", "lines"),
    [
        (
            'command = "rate"\nmethod = ["gradient", "Heavy_Ball"]\nkappa = [2, 3]',
            [f"rate {method} --kappa {kappa}" for method in ("gradient", "heavy-ball") for kappa in (2, 3)],
        ),
        (
            'command = "front"\nmethods = ["gradient", "nesterov"]\nlevels = [0, 1]',
            ["front gradient nesterov --levels 0,1"],
        ),
        (
            'command = "front"\nmethods = [["gradient"], ["nesterov"]]\nlevels = [[0, 1]]',
            ["front gradient --levels 0,1", "front nesterov --levels 0,1"],
        ),
        (
            'command = "bound"\nmethod = "gradient"\nstep = [[1, 0.5], "0.5,1", 1]',
            [f"bound gradient --step {step}" for step in ("1,0.5", "0.5,1", "1")],
        ),
        (
            'command = "rate"\nmethod = "nesterov"\nparam = { step = [1, 2], momentum = 0.5 }',
            [f"rate nesterov --param step={step} --param momentum=0.5" for step in (1, 2)],
        ),
        (
            'command = "rate"\nmethod = "robust-momentum"\nR = [0.8, 0.9]',
            [f"rate robust-momentum --param r={r}" for r in (0.8, 0.9)],
        ),
        (
            'command = "tune"\nmethod = "gradient"\ntextbook-starts = [true, false]\ncertificate = "a b.json"',
            [
                "tune gradient --textbook-starts --certificate 'a b-001.json'",
                "tune gradient --no-textbook-starts --certificate 'a b-002.json'",
            ],
        ),
    ],
)
def test_lists_sweep_with_the_last_fastest(task, lines, study_file):
    tasks = tasks_in(study_file(f"[[task]]\n{task}"))
    assert [each.command_line for each in tasks] == [f"tuner {line}" for line in lines]
    assert len({each.key for each in tasks}) == len(lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RATE + "kapa = 10", r"task 2: .*'kapa': did you mean 'kappa'"),
        (RATE + 'kappa = 10\ntitel = "x"', r"task 2: .*did you mean 'title'"),
        ('[[task]]\ncommand = "rate"\nmetod = "gradient"', r"task 2: .*did you mean 'method'"),
        ('[[task]]\ncommand = "front"\nmethod = "gradient"', r"task 2: .*did you mean 'methods'"),
        ('[[task]]\ncomand = "rate"', r"task 2: .*did you mean 'command'"),
        ('[[task]]\ncommand = "tuen"', r"task 2: .*did you mean 'tune'"),
        ('[[task]]\ncommand = "run"', r"task 2: unknown command 'run'"),
        ('[[task]]\ncommand = ["rate"]', "command cannot be swept"),
        ("[[task]]\nkappa = 3", "task 2: it needs a command"),
        ('[[task]]\ncommand = "rate"\nmethod = 3', "a method is a name in quotes"),
        ("[[tasks]]", "did you mean 'task'"),
        (RATE + "kappa = 10\npoints = 3", "rate does not take points"),
        (RATE + "kappa = [10, 0.5]", "task 2: kappa must be at least 1"),
        (RATE + "kappa = nan", "finite number"),
        (RATE + "kappa = 2024-01-01", "finite number"),
        (RATE + "kappa = []", "kappa is an empty list"),
        (RATE + "m = [1, 3]\nL = 2", r"task 2 \(m = 3\)"),
        (RATE + "kappa = 10\nL = 1\nl = 2", "'L' and 'l' are the same key"),
        (RATE + "kappa = 10\njobs = [1, 2]", "jobs cannot be swept"),
        (RATE + 'data = "missing.csv"', "cannot read .*missing.csv"),
        (RATE + 'kappa = 10\ncertificate = "../proof.json"', "must stay inside the output folder"),
        (RATE + 'kappa = 10\nout = "/"', "must stay inside the output folder"),
        (RATE + 'kappa = 10\ncertificate = "Store.sqlite"', "uses for its own files"),
        (2 * (RATE + 'kappa = 10\ncertificate = "p.json"\n'), "task 3: an earlier task writes"),
        (RATE + f"kappa = {[*range(2, 202)]}\nstep = {[*range(100)]}", "20001 tasks, past the limit of 10000"),
        ("[[task]]\ncommand = rate", r"not valid TOML.*line 6.*quotes"),
        (RATE + "kappa =\N{NO-BREAK SPACE}10", "line 8.*no-break spaces"),
        ('[[task]]\ncommand = "flow"\nname = 5', "task 2: name must be text"),
        (RATE + 'kappa = 10\ncertificate = "a"\nout = "a"', "both a file and a folder"),
        (f'{RATE}kappa = 10\ncertificate = "a"\n{RATE}kappa = 10\nout = "a/b"', "task 3: .*both a file and a folder"),
        ("x = " + "[" * 5000, "nested too deeply"),
    ],
)
def test_a_bad_study_is_refused_before_any_work(text, message, run, tmp_path):
    with pytest.raises(tuner.InputError, match=message) as refusal:
        run(f"{RATE}kappa = 10\n{text}")
    assert "\n" not in str(refusal.value)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "there is no task"), ("task = 3", "there is no task"), ("kappa = 3", "belongs to a task")],
)
def test_a_file_without_tasks_says_how_to_write_one(text, message, run):
    with pytest.raises(tuner.InputError, match=message):
        run(text)


def test_a_link_cannot_lead_a_certificate_out_of_the_folder(run, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "link").symlink_to(tmp_path)
    with pytest.raises(tuner.InputError, match="must stay inside"):
        run(RATE + 'kappa = 10\ncertificate = "link/proof.json"')


@pytest.mark.parametrize("name", sorted(path.name for path in SHIPPED.glob("*.toml")))
def test_every_shipped_study_passes_the_check(name):
    plans = [task.plan() for task in tasks_in(SHIPPED / name)]
    assert plans
    assert all(map(callable, plans))

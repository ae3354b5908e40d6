"""Every option, once: the Python API, the command line and study files all read this table.

It imports nothing heavy, so that `--help` is quick.
"""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

from tuner.errors import InputError, unknown

Options = dict[str, Any]
Reader = Callable[[str, Any], Any]  # from an option's name and its value as given, to the value as used

CLASS_NAMES = ("convex", "sector", "pl", "quasi-strongly-convex", "quadratic-growth", "weakly-quasi-convex")
MOST_JOBS = 256
DEFAULT_FOLDER = "tuner-out"
SOURCES = ("hessian", "data", "loss", "ridge", "target")  # the options that take m and L from a real problem


def real(name: str, value: Any) -> float:
    try:
        number = float(value) if isinstance(value, str | Real | Decimal) and not isinstance(value, bool) else None
    except (ValueError, OverflowError):
        number = None
    if number is None or not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {_shown(value)}")
    return number


def _shown(value: Any) -> str:
    return (repr(value) if isinstance(value, str) else " ".join(str(value).split()))[:60]


def within(low: float, high: float = math.inf, *, open_ends: bool = False) -> Reader:
    def read(name: str, value: Any) -> float:
        number = real(name, value)
        if not (low < number < high if open_ends else low <= number <= high):
            above, below = ("above", "below") if open_ends else ("at least", "at most")
            limit = f" and {below} {high:g}" if math.isfinite(high) else ""
            raise InputError(f"{name} must be {above} {low:g}{limit}, not {number:.12g}")
        return number

    return read


def whole(low: int, high: int | None = None) -> Reader:
    def read(name: str, value: Any) -> int:
        number = real(name, value)
        if number != math.floor(number) or number < low:
            raise InputError(f"{name} must be a whole number, at least {low}, not {number:.12g}")
        if high is not None and number > high:
            raise InputError(f"{name} = {number:.12g} is past the limit of {high}")
        return int(number)

    return read


def spelled(name: str) -> str:
    """A name as it is looked up: letter case, `-` and `_` make no difference."""
    return name.strip().lower().replace("_", "-").replace(" ", "-")


def choice(*names: str, objects: bool = False) -> Reader:
    def read(name: str, value: Any) -> Any:
        if objects and not isinstance(value, str):
            return value
        if not isinstance(value, str) or spelled(value) not in names:
            raise unknown(name, value, names)
        return spelled(value)

    return read


def class_name(name: str, value: Any) -> Any:
    if isinstance(value, str) and spelled(value) == "strongly-convex":
        return "convex"
    return choice(*CLASS_NAMES, objects=True)(name, value)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} must be text, not {_shown(value)}")
    return value.strip()


def path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value) or "\0" in str(value):
        raise InputError(f"{name} must be a path, not {_shown(value)}")
    return os.path.expanduser(os.fspath(value))


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {_shown(value)}")
    return value


def as_given(name: str, value: Any) -> Any:
    return value


def reals(name: str, value: Any) -> tuple[float, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, Mapping) and getattr(value, "ndim", 1) > 0
    items = value.split(",") if isinstance(value, str) else list(value) if several else [value]
    if not items:
        raise InputError(f"{name} is empty: give at least one number")
    return tuple(real(name, item) for item in items)


def parameter(name: str, value: Any) -> Any:
    """A number; or for a finite horizon a list, a function of k, or the name of a schedule."""
    if callable(value):
        return value
    if isinstance(value, str) and spelled(value) in ("nesterov", "fista"):
        return spelled(value)
    values = reals(name, value)
    return values[0] if len(values) == 1 else values


def named(read: Reader) -> Reader:
    """A mapping, or texts of the form NAME=VALUE."""

    def read_all(name: str, value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            pairs = value if isinstance(value, list | tuple) else [value]
            if not all(isinstance(pair, str) and "=" in pair for pair in pairs):
                raise InputError(f"{name} must have the form NAME=VALUE, not {_shown(pairs[-1])}")
            value = dict(pair.split("=", 1) for pair in pairs)
            if len(value) < len(pairs):
                raise InputError(f"{name} gives one name twice: keep one")
        return {str(key).strip(): read(str(key).strip(), item) for key, item in value.items()}

    return read_all


@dataclass(frozen=True)
class Option:
    read: Reader
    metavar: str
    help: str


OPTIONS = {
    "kappa": Option(within(1), "K", "Condition number L/m. Alone it means L = 1."),
    "m": Option(within(0), "M", "Strong convexity."),
    "L": Option(within(0, open_ends=True), "L", "Smoothness."),
    "hessian": Option(as_given, "FILE", "Take m and L from this matrix."),
    "data": Option(as_given, "FILE", "Take m and L from this data set."),
    "loss": Option(choice("least-squares", "logistic"), "least-squares|logistic", "The loss on the data."),
    "ridge": Option(within(0), "R", "Add R/2 |w|^2 to the loss."),
    "target": Option(as_given, "COLUMN", "The target's name or number. Default: the last column."),
    "function_class": Option(class_name, "NAME", f"{', '.join(CLASS_NAMES)}."),
    "tau": Option(real, "T", "The constant of weakly-quasi-convex."),
    "smoothness": Option(named(real), "g=L", "Declare a second or third function smooth."),
    "step": Option(parameter, "H", "Step size, in your units."),
    "momentum": Option(parameter, "B", "Momentum. For a horizon also B0,B1,..., nesterov or fista."),
    "lookahead": Option(parameter, "G", "How far ahead the gradient is taken."),
    "relaxation": Option(parameter, "R", "Relaxation of a splitting method."),
    "param": Option(named(parameter), "NAME=VALUE", "Any parameter by name."),
    "gain": Option(real, "G", "Gain of the gradient flow. Default: 1."),
    "damping": Option(real, "D", "Damping of the damped flow, in units of sqrt(m). Default: searched."),
    "r": Option(real, "R", "The r in the accelerated flow's friction r/t. Default: 3."),
    "analysis": Option(choice("interpolation", "iqc"), "interpolation|iqc", "iqc is the paper's LMI."),
    "history": Option(whole(0, 10), "N", "Memory of the interpolation analysis. Default: 1, and 6 for a gain."),
    "slack": Option(within(0), "S", "Survive unbiased noise w with E|w|^2 <= S |grad f|^2."),
    "error": Option(within(0), "D", "Survive any error w with |w| <= D |grad f|."),
    "noise_gain": Option(within(0, open_ends=True), "G", "Amplify additive noise by at most G."),
    "slack_form": Option(choice("noise", "paper", objects=True), "noise|paper", "paper implies --analysis iqc."),
    "margin": Option(choice("slack", "error", "noise"), "slack|error|noise", "The robustness to report or tune."),
    "rate": Option(within(0, 1, open_ends=True), "R", "Make the margin best at this rate."),
    "iterations": Option(whole(1), "N", "The number of iterations."),
    "accuracy": Option(within(1e-150, 1, open_ends=True), "EPS", "Prove a count with |x_N - x*| <= EPS |x_0 - x*|."),
    "points": Option(whole(1), "N", "Levels of a front (default 16), or cells a side of a landscape (40)."),
    "levels": Option(reals, "A,B,C", "The levels of the margin."),
    "search": Option(choice("grid", "optuna"), "grid|optuna", "The global search. Default: grid."),
    "textbook_starts": Option(flag, "", "Whether the search also starts from the textbook tuning."),
    "seed": Option(whole(0, 2**32 - 1), "N", "Seed of all randomness. Default: 0."),
    "jobs": Option(whole(-1, MOST_JOBS), "N", "Worker processes. Default: all cores, if the work is large."),
    "scheduler": Option(text, "ADDRESS", "Run on this Dask cluster."),
    "solver": Option(text, "NAME", "Another solver, through CVXPY."),
    "certificate": Option(path, "FILE", "Write the proof to this JSON file."),
    "out": Option(path, "DIR", "The folder for files."),
    "code": Option(choice("numpy", "torch", "optax", "all"), "numpy|torch|optax|all", "Print the design as code."),
    "problem": Option(choice("quadratic", "piecewise", "logistic"), "quadratic|piecewise|logistic", "A hard problem."),
    "noise": Option(within(0), "SIGMA", "Add unbiased noise w with E|w|^2 = SIGMA^2 to each gradient."),
    "runs": Option(whole(1, 10_000), "N", "How many noisy runs to average."),
    "dimension": Option(whole(1, 100_000), "D", "The size of a built-in problem."),
    "method": Option(as_given, "METHOD", "Check also that the proof is about this method, as FILE.py:function."),
}

_CONSTANTS = ("kappa", "m", "L", *SOURCES)
_PROBLEM = (*_CONSTANTS, "function_class", "tau", "smoothness")
_DESIGN = (*_PROBLEM, "step", "momentum", "lookahead", "relaxation", "param", "analysis")
_MARGINS = ("slack", "error", "slack_form")
_RUNNING = ("seed", "jobs", "scheduler", "solver", "out")
_RATE = (*_DESIGN, "history", *_MARGINS, "noise_gain", "margin", "accuracy", "certificate", "code")
_RUNS = ("problem", "runs", "dimension")
_SEARCH = ("iterations", "search", "textbook_starts")


@dataclass(frozen=True)
class Command:
    subject: str | None  # the key of its positional argument
    options: tuple[str, ...]
    help: str
    example: str
    draws: bool = False  # whether the command line writes files even without --out


COMMANDS = {
    "rate": Command("method", (*_RATE, *_RUNNING), "Prove how fast given parameters are.", "rate nesterov --kappa 100"),
    "tune": Command(
        "method",
        (*_RATE, "rate", *_SEARCH, *_RUNNING),
        "Find the best parameters, and prove what they achieve.",
        "tune nesterov --kappa 100 --slack 0.3",
    ),
    "front": Command(
        "methods",
        (*_DESIGN, "history", "slack_form", "margin", "points", "levels", *_SEARCH, *_RUNNING),
        "Plot what robustness costs. Default: gradient and nesterov.",
        "front --kappa 100 --points 4",
        draws=True,
    ),
    "landscape": Command(
        "method",
        (*_DESIGN, "history", *_MARGINS, "points", *_RUNNING),
        "Plot the rate over step and momentum.",
        "landscape nesterov --kappa 10 --points 20",
        draws=True,
    ),
    "bound": Command(
        "method",
        (*_DESIGN, "iterations", *_MARGINS, "certificate", *_RUNNING),
        "Prove f(x_N) - f* <= bound * L * |x_0 - x*|^2.",
        "bound nesterov --iterations 100",
        draws=True,
    ),
    "flow": Command(
        "name",
        (*_CONSTANTS, "gain", "damping", "r", "param", "analysis", *_RUNNING),
        "Prove the decay of a flow: gradient, damped or accelerated.",
        "flow damped --kappa 10",
    ),
    "simulate": Command(
        "method",
        (*_DESIGN, "history", "slack", "error", "noise", "noise_gain", "accuracy", *_SEARCH, *_RUNS, *_RUNNING),
        "Run tuned and textbook designs beside the proved envelope.",
        "simulate nesterov --kappa 100 --slack 0.3",
        draws=True,
    ),
    "run": Command(
        "study",
        ("jobs", "scheduler", "out"),
        "Run a study file and write its report. A rerun computes only what is new.",
        "run studies/first-study.toml",
    ),
    "verify": Command("file", ("method",), "Check a certificate exactly, with no solver.", "verify proof.json"),
    "methods": Command(None, (), "List the built-in methods.", "methods"),
}


def checked(command: str, given: Mapping[str, Any]) -> Options:
    """The options of a command as they are used. None counts as not given.

    Names that the command does not know are kept under "extra": they may be parameters of a user's method.
    """
    definition = COMMANDS[command]
    options: Options = {"command": command, "extra": {}}
    for name, value in given.items():
        if value is None:
            continue
        if getattr(value, "shape", None) == ():  # a NumPy scalar, or an array of one
            value = value.item()
        if name in definition.options:
            options[name] = OPTIONS[name].read(name.replace("_", "-"), value)
        elif name == definition.subject:
            options[name] = value
        elif "step" in definition.options:
            options["extra"][name] = value
        else:
            raise unknown_option(command, name)
    if options.get("jobs") == 0:
        raise InputError("jobs must be at least 1, or -1 for all cores, not 0")
    if definition.subject not in (None, "methods", *options):
        raise InputError(f"{command} needs its {definition.subject}, as in: tuner {definition.example}")
    return options


def unknown_option(command: str, name: str, also: Iterable[str] = ()) -> InputError:
    if command == "front" and name in ("slack", "error", "noise_gain"):
        return InputError(f"front varies the {name.replace('_', ' ')}: name it with margin, and its values with levels")
    if name in OPTIONS:
        return InputError(f"{command} does not take {name}: remove it")
    subject = COMMANDS[command].subject
    return unknown(f"option of {command}:", name, [*COMMANDS[command].options, *also, *([subject] if subject else [])])

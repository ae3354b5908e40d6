"""The keywords of the public functions, for type checkers and editors. `options.py` reads their values."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from tuner.model.problem import FunctionClass, SlackMatrix

PathLike: TypeAlias = str | os.PathLike[str]
Parameter: TypeAlias = float | Sequence[float] | Callable[[int], float] | Literal["nesterov", "fista"]
MarginName: TypeAlias = Literal["slack", "error", "noise"]


class CommonKeywords(TypedDict, total=False):
    kappa: float
    m: float
    L: float
    hessian: Any
    data: Any
    loss: Literal["least-squares", "logistic"]
    ridge: float
    target: str | int
    param: Mapping[str, Parameter]
    analysis: Literal["interpolation", "iqc"]
    seed: int
    jobs: int
    scheduler: str
    solver: str
    out: PathLike


class FlowKeywords(CommonKeywords, total=False):
    gain: float
    damping: float
    r: float


class DesignKeywords(CommonKeywords, total=False):
    function_class: FunctionClass
    tau: float
    smoothness: Mapping[str, float]
    step: Parameter
    momentum: Parameter
    lookahead: Parameter
    relaxation: Parameter


class _Shaped(TypedDict, total=False):
    slack_form: Literal["noise", "paper"] | SlackMatrix


class _Disturbed(DesignKeywords, total=False):
    slack: float
    error: float


class _Searched(TypedDict, total=False):
    iterations: int
    search: Literal["grid", "optuna"]
    textbook_starts: bool


class RateKeywords(_Disturbed, _Shaped, total=False):
    history: int
    noise_gain: float
    margin: MarginName
    accuracy: float
    certificate: PathLike
    code: Literal["numpy", "torch", "optax", "all"]


class TuneKeywords(RateKeywords, _Searched, total=False):
    rate: float


class FrontKeywords(DesignKeywords, _Shaped, _Searched, total=False):
    history: int
    margin: MarginName
    points: int
    levels: Sequence[float]


class LandscapeKeywords(_Disturbed, _Shaped, total=False):
    history: int
    points: int


class BoundKeywords(_Disturbed, _Shaped, total=False):
    iterations: int
    certificate: PathLike


class SimulateKeywords(_Disturbed, _Searched, total=False):
    history: int
    noise: float
    noise_gain: float
    accuracy: float
    problem: Literal["quadratic", "piecewise", "logistic"]
    runs: int
    dimension: int

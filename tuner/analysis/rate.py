"""The least rate that an analysis proves: estimated in floats for a search, or certified exactly."""

import math
from typing import NamedTuple

from tuner.analysis.claims import Claim, Finding, rate_lmi
from tuner.analysis.loop import Loop
from tuner.analysis.quadratics import diverges, worst_quadratic
from tuner.lmi.bracket import Bracket, least_level
from tuner.lmi.exact import as_proof
from tuner.lmi.margin import MarginTest
from tuner.lmi.prove import prove_least
from tuner.lmi.solver import Solver
from tuner.rational import Number, rational, sqrt_up

TOLERANCE = 2e-6  # relative to 1 - rate
SLOWEST = 1 - 1e-13  # floats cannot tell slower rates apart
_LEAST_SHARE = 1e-5  # of the quadratics' 1 - rate that is still looked for
_HARD_RATIO = 1e-5  # of m to L, below which the solver refines its linear solves


class Estimate(NamedTuple):
    rate: float
    feasible: bool  # whether a proof at this rate passed the floating-point check
    solver_failed: bool = False


def _bracket(loop: Loop, lower_bound: float, tolerance: float) -> Bracket:
    def width(level: float) -> float:
        rate = math.sqrt(min(max(level, 0), 1))
        change = tolerance * (1 - rate)
        return max(change * (2 * rate + change), 4e-16 * level)

    ceiling = 1 - max(_LEAST_SHARE * (1 - lower_bound), 1e-15)
    # The paper ties a_k to the rate, so its LMI can hold at one rate and fail at a slower one.
    return Bracket(lower_bound**2, ceiling**2, width, monotone=loop.setting.analysis != "iqc")


def float_test(loop: Loop, lower_bound: float, solver: Solver) -> MarginTest:
    lmi = rate_lmi(loop, 1 - lower_bound**2)
    return MarginTest(lmi, solver, tolerance=1e-8, careful=loop.m < _HARD_RATIO)


def estimate_rate(
    loop: Loop,
    lower_bound: float,
    solver: Solver,
    *,
    tolerance: float,
    guess: float | None = None,
    give_up: bool = False,
) -> Estimate:
    """With `give_up`, a method slower than the guess costs one solve and gets Newton's estimate."""
    if lower_bound >= SLOWEST:
        return Estimate(max(lower_bound, 1), feasible=False)
    outcome = least_level(
        float_test(loop, lower_bound, solver),
        _bracket(loop, lower_bound, tolerance),
        guess=None if guess is None else guess**2,
        give_up=give_up,
    )
    if outcome.feasible:
        return Estimate(math.sqrt(outcome.feasible[-1].level), feasible=True)
    level = 1.0 if outcome.estimate is None else max(outcome.estimate, lower_bound**2)
    return Estimate(math.sqrt(level), feasible=False, solver_failed=outcome.solver_failed)


def certify_rate(loop: Loop, solver: Solver, *, tolerance: float = TOLERANCE, at: float | None = None) -> Finding:
    """The least rate that passes the exact check; with `at`, that rate or none."""
    lower_bound = worst_quadratic(loop).rate
    if lower_bound > 1 - 1e-7 and diverges(loop):
        return Finding("diverges", None, max(lower_bound, 1.0))
    if lower_bound >= SLOWEST:
        return Finding("no-certificate", None, lower_bound)
    bracket, gap = _bracket(loop, lower_bound, tolerance), 1 - lower_bound**2
    if at is not None:
        bracket = Bracket(at**2, at**2, bracket.tolerance)
        gap = natural_gap(loop)

    def rounding(level: Number) -> tuple[float, Number]:
        rate = sqrt_up(level) if at is None else at
        return rate, rational(rate) ** 2

    lmi = rate_lmi(loop, gap)
    proved, solver_failed = prove_least(lmi, bracket, rounding, solver, careful=loop.m < _HARD_RATIO)
    if proved is None or proved.value >= 1:
        return Finding("solver-failed" if solver_failed else "no-certificate", None, lower_bound)
    claim = Claim("rate", loop.setting, proved.value, as_proof(lmi, proved.unknowns))
    return Finding("certified", claim, lower_bound)


def natural_gap(loop: Loop) -> float:
    """1 minus the squared rate on quadratics without noise: the size of a decrease, even at the margin's edge."""
    return max(1 - min(worst_quadratic(loop.within(loop.setting.at_level(0))).rate, 1) ** 2, 1e-15)

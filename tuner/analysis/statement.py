"""What a claim says, in a sentence."""

from decimal import ROUND_CEILING, Context, Decimal

from tuner.analysis.claims import Claim
from tuner.model.problem import Margin
from tuner.model.system import System


def rounded_up(value: float, digits: int = 6) -> str:
    """An upper bound in few digits that is still an upper bound."""
    return f"{float(Context(digits, ROUND_CEILING).create_decimal(Decimal(repr(value)))):.{digits}g}"


def rate_digits(rate: float) -> int:
    """Significant digits that show a rate and at least five digits of 1 minus it."""
    return min(max(6, 4 - Decimal(abs(1 - rate)).adjusted()), 16)


def statement(claim: Claim, system: System) -> str:
    margin = claim.setting.margin
    if claim.kind == "noise_gain":
        return (
            f"With unbiased noise of variance v added to each gradient, the long-run root mean square of "
            f"|y_k - x*| is at most {rounded_up(claim.value)} sqrt(v)."
        )
    if claim.kind == "bound":
        value = "F(x_N) - F*" if len(system.functions) > 1 else "f(x_N) - f*"
        return _under(margin, f"{value} <= {rounded_up(claim.value)} L |x_0 - x*|^2 at N = {len(claim.shrink)}")
    if claim.kind == "constant":
        rate = rounded_up(claim.rate, rate_digits(claim.rate))
        return _under(margin, f"|x_k - x*|^2 <= {rounded_up(claim.value)} * {rate}^(2k) |x_0 - x*|^2 from rest")
    if not claim.setting.problem.bounds_distance:
        subject = "f(x_k) - f*"
    elif len(system.functions) > 1:
        subject = "|state_k - fixed point|^2"
    else:
        subject = "|x_k - x*|^2"
    rate = rounded_up(claim.value, rate_digits(claim.value))
    return _under(margin, f"{subject} <= C * {rate}^(2k), where C depends on the start")


def count_statement(claim: Claim, iterations: int, accuracy: float) -> str:
    return _under(claim.setting.margin, f"|x_N - x*|^2 <= {accuracy:g}^2 |x_0 - x*|^2 at N = {iterations}")


def _under(margin: Margin, fact: str) -> str:
    if margin.level == 0:
        return f"{fact}."
    if margin.shape is not None:
        return f"{fact}; the LMI holds with {margin.level} times the slack matrix added."
    if margin.kind == "error":
        return f"{fact}, whatever error w with |w| <= {margin.level} |grad f| is added to each gradient."
    return f"In the mean, {fact}, under unbiased gradient noise w with E|w|^2 <= {margin.level} |grad f|^2."

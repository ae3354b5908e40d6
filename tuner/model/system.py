"""A method at given parameters, as a linear system in feedback with its oracles."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from tuner.errors import InputError
from tuner.rational import Array, Number, array, floats, identity, is_exact, number, rationals, solve, zeros

MOST_STATES = 8
MOST_CALLS = 6
_ROUNDING = 1e-15


class Call(NamedTuple):
    function: str
    kind: Literal["grad", "prox"]


@dataclass(frozen=True, slots=True, eq=False)
class System:
    """`state+ = A state + B u`, `y = C state + D u`, `x = E state`, with u the (sub)gradients at y."""

    A: Array
    B: Array
    C: Array
    D: Array
    E: Array
    calls: tuple[Call, ...]

    @property
    def exact(self) -> bool:
        return is_exact(self.A)

    @property
    def order(self) -> int:
        return len(self.E)

    @property
    def functions(self) -> list[str]:
        return sorted({call.function for call in self.calls})

    @property
    def matrices(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in "ABCDE"}

    def rounded(self) -> "System":
        return replace(self, **{name: floats(matrix) for name, matrix in self.matrices.items()})  # type: ignore[arg-type]


class Centred(NamedTuple):
    """A system in the coordinates that every analysis uses.

    The first state is the output x, the others are the method's states less their values at rest, and
    gradients are in units of L.
    """

    system: System
    rest: Array  # the method's own state at rest, for x = 1
    to_own: Array  # from these coordinates to the method's
    from_own: Array
    state_follows_gradient: bool  # whether the fixed state moves with grad f(x*)


def centred(system: System, smoothness: Number) -> Centred:
    """Refuse a method whose fixed point is not the optimum; give any other in the analyses' coordinates."""
    rest = _rest(system)
    forward, back, unit = _change_of_basis(tuple(rest.tolist()), tuple(system.E.tolist()), system.exact)
    A, C = forward @ system.A @ back, system.C @ back
    # `_rest` allowed for the rounding in coefficients such as 1 + 0.9 and -0.9; here it is taken out.
    A[:, 0], C[:, 0] = unit[0], unit[0, 0]
    moved = System(A, forward @ system.B * smoothness, C, system.D * smoothness, unit[0], system.calls)
    return Centred(moved, rest, back, forward, len(system.functions) > 1 and _fixed_state_moves(moved))


@lru_cache(maxsize=64)  # it seldom depends on the parameters
def _change_of_basis(at_rest: tuple[Number, ...], output: tuple[Number, ...], exact: bool) -> tuple[Array, ...]:
    """To the centred coordinates, back from them, and the identity."""
    rest, E, unit = array(at_rest, exact), array(output, exact), identity(len(output), exact)
    pivot = int(np.argmax(E != 0))
    others = [state for state in range(len(E)) if state != pivot]
    forward = np.vstack([E, (unit - np.outer(rest, E))[others]])
    back = np.column_stack([rest, (unit - np.outer(unit[pivot], E / E[pivot]))[:, others]])
    for shared in (forward, back, unit):
        shared.flags.writeable = False
    return forward, back, unit


def _rest(system: System) -> Array:
    """The state r with `A r = r` at which the output and every query point are 1."""
    exact, order = system.exact, system.order
    equations = np.concatenate([system.A - identity(order, exact), system.C, system.E[None]])
    right = zeros(len(equations), exact)
    right[order:] = number(1, exact)
    if not exact and np.abs(equations.sum(axis=1) - right).max() <= _ROUNDING:
        return np.ones(order)
    rest, rank = solve(equations, right)
    if rest is None and exact:
        rest = _rest_within_rounding(floats(equations), floats(right))
        if rest is not None and system.E @ rest != 0:
            rest = rest / (system.E @ rest)
    if rest is None:
        raise InputError(
            "the method's fixed point is not the optimum: with zero gradients, no state stays put "
            "with its output and its query points all equal"
        )
    if rank < order:
        raise InputError("the method has more than one state of rest: remove the state that nothing pins down")
    return rest


def _rest_within_rounding(equations: Array, right: Array) -> Array | None:
    near = np.linalg.lstsq(equations, right, rcond=None)[0]
    tidy = [Fraction(value).limit_denominator(1000) for value in near]
    for rest in (rationals(tidy), rationals(near)):
        size = np.abs(equations) @ np.abs(floats(rest)) + np.abs(floats(rest)).max()
        if np.all(np.abs(equations @ floats(rest) - right) <= _ROUNDING * size):
            return rest
    return None


def _fixed_state_moves(system: System) -> bool:
    """At the optimum the functions' (sub)gradients cancel but need not vanish. Some state must rest there."""
    moves = False
    equations = np.vstack([system.A - identity(system.order, system.exact), system.C])
    for other in system.functions[1:]:
        signs = np.array([(call.function == "f") - (call.function == other) for call in system.calls])
        push = np.vstack([system.B, system.D]) @ signs.astype(system.A.dtype)
        if solve(equations, -push)[0] is None:
            raise InputError(
                f"the method's fixed point is not the optimum: it does not rest where the (sub)gradients "
                f"of f and {other} cancel"
            )
        moves = moves or bool(push.any())
    return moves


def state_sizes(system: System, position: float | Array) -> Array:
    """How large each centred state is, when gradients have size 1 and x has the given size."""
    A, response = floats(system.A), floats(system.B)
    reach = np.abs(response).max(axis=-1)
    for _ in range(system.order - 1):
        if reach.all():
            break
        response = A @ response
        reach = np.where(reach > 0, reach, np.abs(response).max(axis=-1))
    reach = np.where(reach > 0, reach, 1.0)
    sizes: Array = reach / np.sqrt(np.minimum(reach[..., :1], 1))
    sizes[..., 0] = position
    return sizes

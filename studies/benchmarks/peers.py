"""The same rate from two other routes: AutoLyap, and a plain CVXPY bisection."""

import itertools
import math
import warnings

import cvxpy as cp
import numpy as np
from autolyap import IterationIndependent, SolverOptions, algorithms
from autolyap.problemclass import InclusionProblem, SmoothStronglyConvex

import tuner

TOLERANCE = 1e-6


def autolyap_rate(method: str, kappa: float) -> float | None:
    m = 1 / kappa
    algorithm = {
        "gradient": lambda: algorithms.GradientMethod(1.0),
        "nesterov": lambda: algorithms.NesterovConstant(m, 1.0),
        "triple-momentum": lambda: algorithms.TripleMomentum(m, 1.0),
    }[method]()
    search = IterationIndependent.LinearConvergence
    P, p, T, t = search.get_parameters_distance_to_solution(algorithm)
    with warnings.catch_warnings(action="ignore"):
        found = search.bisection_search_rho(
            InclusionProblem([SmoothStronglyConvex(m, 1.0)]),
            algorithm,
            P,
            T,
            p=p,
            t=t,
            S_equals_T=True,
            s_equals_t=True,
            remove_C3=True,
            tol=TOLERANCE,
            solver_options=SolverOptions(backend="cvxpy", cvxpy_solver="CLARABEL"),
            verbosity=0,
        )
    return None if found["rho"] is None else math.sqrt(found["rho"])  # its rho is the square of ours


def textbook(method: str, kappa: float) -> tuple[float, float, float]:
    """(step, momentum, lookahead) at L = 1."""
    parameters = tuner.rate(method, kappa=kappa).parameters
    momentum = parameters.get("momentum", 0.0)
    return parameters["step"], momentum, parameters.get("lookahead", momentum)


def cvxpy_rate(kappa: float, step: float, momentum: float, lookahead: float) -> float | None:
    """The interpolation analysis with history 1 as one would first write it, with rho^2 as a DPP parameter."""
    m = 1 / kappa
    x_prev, x, *gradients = np.eye(4)
    points, memories = [(np.zeros(4), np.zeros(4), np.zeros(2))], []
    for u, value in zip(gradients, np.eye(2), strict=True):
        points.append((x + lookahead * (x - x_prev), u, value))
        memories.append(np.array([x_prev, x, u]))
        x_prev, x = x, x + momentum * (x - x_prev) - step * u

    def weighted_inequalities(known: list) -> tuple:
        form, values = 0, 0
        for (y_i, u_i, f_i), (y_j, u_j, f_j) in itertools.permutations(known, 2):
            dy, du, multiplier = y_i - y_j, u_i - u_j, cp.Variable(nonneg=True)
            curvature = (np.outer(du, du) + m * np.outer(dy, dy) - 2 * m * np.outer(du, dy)) / (2 * (1 - m))
            matrix = -np.outer(u_j, dy) - curvature
            form, values = form + multiplier * (matrix + matrix.T) / 2, values + multiplier * (f_i - f_j)
        return form, values

    P, p, squared = cp.Variable((3, 3), symmetric=True), cp.Variable(), cp.Parameter(nonneg=True)
    (both, both_values), (first, first_values) = weighted_inequalities(points), weighted_inequalities(points[:2])
    now, following = (memory.T @ P @ memory for memory in memories)
    constraints = [
        squared * now - following - both >> 0,
        cp.hstack([squared * p, -p]) - both_values >= 0,
        P - first[:3, :3] >> np.diag([0, 1, 0]),
        p - first_values[0] >= 0,
    ]
    problem, low, high = cp.Problem(cp.Minimize(0), constraints), 0.0, 1.0
    while high - low > TOLERANCE:
        squared.value = middle = (low + high) / 2
        try:
            with warnings.catch_warnings(action="ignore"):
                problem.solve(solver="CLARABEL")
            feasible = problem.status == cp.OPTIMAL
        except cp.SolverError:
            feasible = False
        low, high = (low, middle) if feasible else (middle, high)
    return math.sqrt(high) if high < 1 else None

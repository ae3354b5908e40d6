"""The solver: it proposes unknowns and is never trusted. A failure is counted, not raised."""

from functools import cache
from typing import Any, NamedTuple

import clarabel
import numpy as np

from tuner.lmi.conic import Columns, Program
from tuner.rational import Array


class Solution(NamedTuple):
    unknowns: Array
    duals: Array


class Solver:
    """Clarabel called directly, or the named solver through CVXPY."""

    def __init__(self, name: str | None = None) -> None:
        self.name = name
        self.solves = 0
        self.failures = 0

    def solve(self, program: Program, *, tolerance: float, careful: bool) -> Solution | None:
        """A solution, or None. A quick solve that stalls is repeated carefully before it counts as failed."""
        self.solves += 1
        solution = self._attempt(program, tolerance, careful)
        if solution is None and not careful and self.name is None:
            solution = self._attempt(program, tolerance, careful=True)
        self.failures += solution is None
        return solution

    def _attempt(self, program: Program, tolerance: float, careful: bool) -> Solution | None:
        try:
            if self.name is None:
                solution = _clarabel(program, tolerance, careful)
            else:
                from tuner.lmi.through_cvxpy import solve

                solution = Solution(*solve(program, self.name, tolerance))
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException:  # a Rust panic is not an Exception
            return None
        return solution if solution is not None and np.isfinite(solution.unknowns.sum()) else None


@cache
def _settings(tolerance: float, careful: bool) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"
    settings.max_threads = 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    # Our programs arrive scaled and their blocks are dense, so these passes only cost time.
    settings.presolve_enable = settings.chordal_decomposition_enable = settings.equilibrate_enable = False
    settings.iterative_refinement_enable = careful
    settings.static_regularization_constant = 1e-9
    settings.max_iter = 200 if careful else 40
    return settings


def _clarabel(program: Program, tolerance: float, careful: bool) -> Solution | None:
    count = len(program.cost)
    cones = [clarabel.NonnegativeConeT(program.signs)]
    cones += [clarabel.PSDTriangleConeT(order) for order in program.orders]
    no_quadratic_cost = Columns([], [], [0] * (count + 1), (count, count))
    answer = clarabel.DefaultSolver(
        no_quadratic_cost, program.cost, program.matrix, program.offset, cones, _settings(tolerance, careful)
    ).solve()
    if answer.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    return Solution(np.array(answer.x), np.array(answer.z))

"""The pieces of a search that workers run: scoring a batch of points, and polishing one."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tuner.analysis.certificate import Json
from tuner.search.goal import FAILING, Goal, Scorer, scorer_for
from tuner.search.space import Point, Space

_WITHIN_REACH = 0.25  # how far, in score, a floor may lie above the best and still be worth a solve
_KEPT = 6


class Candidate(NamedTuple):
    """They sort best first: any that passed the checks before all that did not."""

    unproved: bool
    score: float
    point: Point


@dataclass(frozen=True)
class Batch:
    goal: Goal
    points: list[Point]
    prune: bool = False  # skip what the quadratics rule out, and return the best few


@dataclass(frozen=True)
class Polish:
    goal: Goal
    start: Point
    rough: bool


def _piece(scorer: Scorer, candidates: list[Candidate]) -> Json:
    solver = scorer.solver
    return {"candidates": [list(each) for each in candidates], "solves": solver.solves, "failures": solver.failures}


def score_batch(batch: Batch) -> Json:
    scorer, space = scorer_for(batch.goal, rough=True), batch.goal.space()
    parameters = [space.parameters(point) for point in batch.points]
    if not batch.prune:
        scores = [scorer.confirmed(each) for each in parameters]
        return _piece(
            scorer, [Candidate(not s.feasible, s.value, p) for s, p in zip(scores, batch.points, strict=True)]
        )
    floors, best, found = [scorer.floor(each) for each in parameters], math.inf, []
    for place in np.argsort(floors, kind="stable"):
        if found and floors[place] > min(best + _WITHIN_REACH, FAILING):
            break
        score = scorer.score(parameters[place])
        best = min(best, score.value) if score.feasible else best
        found.append(Candidate(not score.feasible, score.value, batch.points[place]))
    return _piece(scorer, [min(found), *sorted(found, key=_by_score)[:_KEPT]])


def _by_score(candidate: Candidate) -> float:
    return candidate.score


def polish(job: Polish) -> Json:
    """Nelder-Mead, restarted while it gains: scores have kinks, on which a single run stalls."""
    scorer, space = scorer_for(job.goal, rough=job.rough), job.goal.space()
    score = scorer.confirmed(space.parameters(job.start))
    best, dimension = Candidate(not score.feasible, score.value, job.start), len(space.axes)
    start, size, idle = job.start, 0.25 if job.rough else 0.06, 0
    for attempt in range(0 if dimension == 0 else 1 if job.rough else 3 + 6 * dimension):
        reached, lowest = _descend(scorer, space, start, size, attempt, job.rough)
        if lowest.score < reached.score - 1e-4 and lowest.unproved:
            scorer.stiffen()
        if job.goal.target in ("gain", "rate-within-gain"):
            score = scorer.confirmed(space.parameters(reached.point))
            reached = Candidate(not score.feasible, score.value, reached.point)
        gain = math.inf if reached.unproved < best.unproved else best.score - reached.score
        idle = idle + 1 if gain < 5e-5 and (best.unproved or not reached.unproved) else 0
        best, travelled = min(best, reached), math.dist(start, reached.point)
        if idle >= max(dimension - 1, 1) ** 2:
            break
        start, size = reached.point, min(max(2 * travelled, 0.01), 0.2)
    return _piece(scorer, [best])


def _descend(
    scorer: Scorer, space: Space, start: Point, size: float, attempt: int, rough: bool
) -> tuple[Candidate, Candidate]:
    """The best candidate of one run, and the one with the lowest score, proved or not."""
    from scipy.optimize import minimize

    seen: dict[tuple[float, ...], Candidate] = {}
    ends = np.array([axis.end for axis in space.axes])

    def objective(point: Any) -> float:
        inside = np.clip(point, 0, ends)
        if (key := tuple(inside.tolist())) not in seen:
            score = scorer.score(space.parameters(list(key)))
            seen[key] = Candidate(not score.feasible, score.value, list(key))
        # A slope outside the range keeps the simplex from collapsing on its edge.
        return seen[key].score + float(np.abs(point - inside).sum())

    dimension = len(start)
    directions = np.eye(dimension)
    if attempt:
        directions = np.linalg.qr(np.random.default_rng(attempt).normal(size=(dimension, dimension)))[0]
    options = {
        "initial_simplex": np.vstack([start, start + size * directions]),
        "maxfev": (14 if rough else 50) * dimension,
        "xatol": 0.03 if rough else 2e-3,
        "fatol": 3e-3 if rough else 2e-5,
    }
    minimize(objective, start, method="Nelder-Mead", options=options)
    return min(seen.values()), min(seen.values(), key=_by_score)

"""What several test files share."""

import json
import math
import time

import numpy as np


def loss(rate, truth):
    """How much slower a rate is than the truth, relative to 1 - truth."""
    return (rate - truth) / (1 - truth)


def plain_copy(certificate):
    """A certificate as it comes back from its file: free to edit."""
    return json.loads(json.dumps(certificate))


def random_design(seed):
    """Keywords for the method `momentum` at L = 1. Most such designs converge."""
    rng = np.random.default_rng(seed)
    kappa = float(10 ** rng.uniform(0.1, 3))
    momentum = float(rng.uniform(0, 1) * (math.sqrt(kappa) - 1) / (math.sqrt(kappa) + 1))
    lookahead = float(momentum * rng.uniform(0.3, 1.1))
    return {"kappa": kappa, "step": float(rng.uniform(0.2, 1.15)), "momentum": momentum, "lookahead": lookahead}


def rate_on_quadratics(kappa, step, momentum, lookahead, slack=0.0, error=0.0):
    """The mean-square rate of the momentum family on the worst of many quadratics, at L = 1."""
    worst = 0.0
    for curvature in np.linspace((1 - error) / kappa, 1 + error, 33):
        push = -step * curvature * np.array([[1 + lookahead, -lookahead], [0, 0]])
        transition = np.array([[1 + momentum, -momentum], [1, 0]]) + push
        covariance_map = np.kron(transition, transition) + slack * np.kron(push, push)
        radius = np.abs(np.linalg.eigvals(covariance_map if slack else transition)).max()
        worst = max(worst, math.sqrt(radius) if slack else radius)
    return worst


def wait_for(condition, what, seconds=120):
    """The limit only turns a hang into a failure, so it is far above what a busy machine needs."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.05)

"""A study as a script: tune a method of your own, compare it with Nesterov's, and check the winner's proof.

Run it with `python studies/choose_a_design.py`. A script can decide what to compute from what it has found,
which a study file cannot.
"""

import tuner

KAPPA = 20
SLACK = 0.3  # the gradient noise to survive: E|w|^2 <= SLACK |grad f|^2


@tuner.method(step=tuner.Step(0, 2), momentum=(0, 1))
def half_lookahead(f, x, x_prev, *, step, momentum):
    """Takes the gradient halfway between the points of heavy ball and of Nesterov's method."""
    push = momentum * (x - x_prev)
    return x + push - step * f.grad(x + push / 2), x


def main() -> None:
    designs = [tuner.tune(method, kappa=KAPPA, slack=SLACK) for method in ("gradient", "nesterov", half_lookahead)]
    for design in designs:
        parameters = ", ".join(f"{name} = {value:.4f}" for name, value in design.parameters.items())
        print(f"{design.method:15} rate {design.rate:.5f} at {parameters}")

    best = min(designs, key=lambda design: design.rate)
    print(f"\nThe fastest under slack {SLACK} is {best.method}.\n")
    print(tuner.verify(best.certificate))


if __name__ == "__main__":
    main()

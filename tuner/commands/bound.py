"""`bound`: the error after N iterations."""

from dataclasses import replace

from tuner.analysis.closed_forms import classical_bounds
from tuner.commands.options import Options
from tuner.commands.rate import certified
from tuner.commands.request import Request
from tuner.commands.running import Plan
from tuner.results.designs import BoundResult
from tuner.search.workers import Workers


def plan(options: Options) -> Plan:
    request = Request.of(options, options["method"], horizon=True)
    question = request.question(request.parameters())
    request.check(question)

    def work(workers: Workers) -> BoundResult:
        return with_closed_form(request, certified(request, [question], workers)[0])

    return work


def with_closed_form(request: Request, result: BoundResult) -> BoundResult:
    curve = classical_bounds(request.method, result.parameters, request.setting, result.iterations)
    return replace(result, closed_form=curve[-1], closed_form_curve=curve) if curve and result.curve else result

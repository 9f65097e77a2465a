"""`opfsdr solve`: the bound, a feasible point and the gap."""

from opfsdr.cli import flags
from opfsdr.cli.answer import answer
from opfsdr.options.solve import SolveCall


@flags.command
def solve(call: SolveCall, as_json: flags.Json = False) -> None:
    """Prove a lower bound, find a feasible point, and give the gap.

    Ctrl-C stops with the best bound so far. The exit code is 0 for an answer, 1 for none, 2 for
    bad input, and 3 if the case is proven infeasible.
    """
    from opfsdr.options.checked import Options
    from opfsdr.pipeline import Pipeline

    options = Options.of(call)
    answer(call, as_json, lambda listener: Pipeline(options).run(call.case, listener=listener))

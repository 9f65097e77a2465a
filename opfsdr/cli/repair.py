"""`opfsdr repair`: the least change that gives a case an operating point."""

from functools import partial

from opfsdr.cli import console, flags
from opfsdr.cli.answer import answer, status_code
from opfsdr.options.repair import RepairCall


@flags.command
def repair(call: RepairCall, as_json: flags.Json = False) -> None:
    """Find the least load to shed, or limits to ease, that makes a case feasible.

    --out FILE.m writes the repaired case. The exit code is 0 for a repair, 1 if none was found, 2
    for bad input, and 3 if it is proven that none of this kind exists.
    """
    from opfsdr.questions.repair import RepairResult, run_repair

    def code(result: RepairResult) -> int:
        missed = result.status == "bound_only" and not call.no_local
        return console.EXIT_NO_ANSWER if missed else status_code(result)

    answer(call, as_json, partial(run_repair, call), code)

"""`opfsdr check`: judge the dispatch that a case holds."""

from functools import partial

from opfsdr.cli import flags
from opfsdr.cli.answer import answer
from opfsdr.options.check import CheckCall

EXIT_BREAKS_LIMITS = 4


@flags.command
def check(call: CheckCall, as_json: flags.Json = False) -> None:
    """Judge the dispatch stored in a case: the limits it breaks, and what could be saved.

    The exit code is 0 if it meets the limits, 4 if it does not or its power flow does not
    converge, and 2 for bad input.
    """
    from opfsdr.questions.check import CheckResult, run_check

    def code(result: CheckResult) -> int:
        return 0 if result.dispatch["feasible"] else EXIT_BREAKS_LIMITS

    answer(call, as_json, partial(run_check, call), code)

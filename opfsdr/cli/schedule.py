"""`opfsdr schedule`: periods joined by ramp limits and storage."""

from functools import partial

from opfsdr.cli import flags
from opfsdr.cli.answer import answer
from opfsdr.options.states import ScheduleCall


@flags.command
def schedule(call: ScheduleCall, as_json: flags.Json = False) -> None:
    """Schedule several periods under ramp limits and storage, with a proven gap.

    The profile has a row for each period, and columns such as load_scale, 'p bus 59' and
    'pmax gen 3'. The exit codes are those of solve.
    """
    from opfsdr.questions.schedule import run_schedule

    answer(call, as_json, partial(run_schedule, call))

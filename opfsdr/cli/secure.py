"""`opfsdr secure`: the cheapest dispatch that survives each outage."""

from functools import partial

from opfsdr.cli import flags
from opfsdr.cli.answer import answer
from opfsdr.options.states import SecureCall


@flags.command
def secure(call: SecureCall, as_json: flags.Json = False) -> None:
    """Find the cheapest dispatch that survives every listed outage, with a proven gap.

    The outages are screened on all cores, or on a cluster with the flags of batch. The exit codes
    are those of solve.
    """
    from opfsdr.questions.secure import run_secure

    answer(call, as_json, partial(run_secure, call))

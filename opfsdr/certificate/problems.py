"""The kinds of problem that a certificate can be about."""

from collections.abc import Callable

from opfsdr.certificate.repair import repair_subject
from opfsdr.certificate.states.schedule import pose_schedule
from opfsdr.certificate.states.secure import pose_secure
from opfsdr.certificate.subject import Derivation, Subject, own_subject
from opfsdr.errors import InputError
from opfsdr.grid.build import build_network
from opfsdr.grid.case import Case
from opfsdr.grid.options import ModelOptions

KINDS: dict[str, Callable[[Case, ModelOptions, Derivation], Subject]] = {
    "repair": repair_subject,
    "schedule": pose_schedule,
    "secure": pose_secure,
}
"""Each builds its problem from the case, and raises InputError for a derivation that is unfit."""


def pose(case: Case, options: ModelOptions, derivation: Derivation | None = None) -> Subject:
    """A solve and its checker both start here, so they cannot mean different problems."""
    if derivation is None:
        return own_subject(case, options, build_network(case, options))
    if derivation.kind not in KINDS:
        raise InputError(f"this release does not know problems of the kind {derivation.kind!r}")
    return KINDS[derivation.kind](case, options, derivation)

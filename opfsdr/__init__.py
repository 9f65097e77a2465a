"""Proven lower bounds and optimality gaps for AC optimal power flow.

docs/reference/python.md states what is public. Names load on first use, so that importing
the package, and with it `opfsdr --help`, costs no numeric library.
"""

import importlib
from typing import TYPE_CHECKING, Any

from opfsdr.errors import InputError, OpfsdrError, UnavailableError

if TYPE_CHECKING:
    from opfsdr.batches.api import Batch, batch, read_batch
    from opfsdr.certificate.check import Verdict, verify
    from opfsdr.grid.case import Case
    from opfsdr.io.read import read_case
    from opfsdr.questions.check import CheckResult, check
    from opfsdr.questions.repair import RepairResult, repair
    from opfsdr.questions.schedule import ScheduleResult, schedule
    from opfsdr.questions.secure import SecureResult, secure
    from opfsdr.result import Result
    from opfsdr.result.stored import StoredResult, read_result
    from opfsdr.study import Study, solve

__version__ = "0.2.0"

__all__ = [
    "Batch",
    "Case",
    "CheckResult",
    "InputError",
    "OpfsdrError",
    "RepairResult",
    "Result",
    "ScheduleResult",
    "SecureResult",
    "StoredResult",
    "Study",
    "UnavailableError",
    "Verdict",
    "batch",
    "check",
    "read_batch",
    "read_case",
    "read_result",
    "repair",
    "schedule",
    "secure",
    "solve",
    "verify",
]

_HOMES = {
    "Batch": "batches.api",
    "Case": "grid.case",
    "Result": "result",
    "StoredResult": "result.stored",
    "Study": "study",
    "read_result": "result.stored",
    "Verdict": "certificate.check",
    "batch": "batches.api",
    "read_batch": "batches.api",
    "read_case": "io.read",
    "CheckResult": "questions.check",
    "check": "questions.check",
    "RepairResult": "questions.repair",
    "repair": "questions.repair",
    "ScheduleResult": "questions.schedule",
    "schedule": "questions.schedule",
    "SecureResult": "questions.secure",
    "secure": "questions.secure",
    "solve": "study",
    "verify": "certificate.check",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])

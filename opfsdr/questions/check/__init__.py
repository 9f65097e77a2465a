"""Is my dispatch good? The stored dispatch, judged against the limits and the proven bound."""

from opfsdr.questions.check.result import CheckResult
from opfsdr.questions.check.run import check, run_check

__all__ = ["CheckResult", "check", "run_check"]

"""What must change? The least load to shed, or limits to ease, that gives an operating point."""

from opfsdr.questions.repair.result import RepairResult
from opfsdr.questions.repair.run import repair, run_repair

__all__ = ["RepairResult", "repair", "run_repair"]

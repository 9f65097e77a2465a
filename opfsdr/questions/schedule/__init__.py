"""What does a day cost? Periods joined by ramp limits and storage, with a proven gap."""

from opfsdr.questions.schedule.result import ScheduleResult
from opfsdr.questions.schedule.run import run_schedule, schedule

__all__ = ["ScheduleResult", "run_schedule", "schedule"]

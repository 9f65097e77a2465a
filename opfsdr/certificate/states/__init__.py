"""Schedules and secure dispatches, as a solve and its checker both pose them."""

"""Scenarios from a table, a PSS/E .con file or a MATPOWER change table, and every single outage."""

from opfsdr.io.scenarios.read import read_scenarios
from opfsdr.io.scenarios.scenario import Scenario, apply_scenario, single_outages, splits_network

__all__ = ["Scenario", "apply_scenario", "read_scenarios", "single_outages", "splits_network"]

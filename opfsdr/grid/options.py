"""The options that change which problem is solved."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ModelOptions:
    """They apply to the relaxation and the local solve alike, and a proof assumes them."""

    flow_limit: str | None = None
    """S, P or I. None takes the case's own: S for MATPOWER, I for pandapower."""
    angle_limits: bool = True
    dclines: bool = False
    objective: str = "cost"
    min_resistance: float | None = None
    truncate_limits: float | None = None
    load_scale: float = 1.0

"""The options of a solve, checked once for every front end."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from opfsdr.errors import InputError
from opfsdr.grid.build import check_options
from opfsdr.grid.options import ModelOptions
from opfsdr.options.declare import values_of
from opfsdr.options.solve import ORDERINGS, RELAXATIONS, SOLVERS, SolveFlags
from opfsdr.runtime.threads import available_cores
from opfsdr.solvers.protocol import Settings

MOST_THREADS = 1024


@dataclass(frozen=True)
class Options(SolveFlags):
    """Raises InputError for a value that no case could take."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = _plain(field.name, getattr(self, field.name), field.type is bool)
            object.__setattr__(self, field.name, value)
        _check_choice("--solver", "native" if self.solver is None else self.solver, SOLVERS)
        _check_choice("--relaxation", self.relaxation, RELAXATIONS)
        _check_choice("--ordering", self.ordering, ORDERINGS)
        largest = self.max_clique
        if largest is not None and not (isinstance(largest, int) and largest >= 2):
            raise InputError(f"--max-clique must be a whole number of 2 or more, not {largest!r}")
        if self.relaxation == "soc" and largest not in (None, 2):
            raise InputError("--relaxation soc has blocks of 2 buses, so it takes no --max-clique")
        if not isinstance(self.costs, str | None):
            raise InputError(f"--costs must be the name of a file, not {self.costs!r}")
        check_options(self.model)
        if not _within(self.gap, 0, math.inf):
            raise InputError(f"--gap must be a percentage of 0 or more, not {self.gap!r}")
        if self.time_limit is not None and not _within(self.time_limit, math.ulp(0), math.inf):
            raise InputError(f"--time-limit must be seconds above 0, not {self.time_limit!r}")
        if self.tolerance is not None and not _within(self.tolerance, math.ulp(0), 1):
            raise InputError(f"--tolerance must lie between 0 and 1, not {self.tolerance!r}")
        threads = self.threads
        if threads is not None and not (isinstance(threads, int) and 1 <= threads <= MOST_THREADS):
            raise InputError(
                f"--threads must be a whole number from 1 to {MOST_THREADS}, not {threads!r}"
            )
        raw = self.solver_option
        if raw is not None and not (isinstance(raw, dict) and all(type(k) is str for k in raw)):
            raise InputError(f"solver_option must map the solver's names to values, not {raw!r}")

    @classmethod
    def of(cls, call: object, **overrides: Any) -> "Options":
        """The options among a command's arguments. Those that it lacks take their defaults."""
        return cls(**{**values_of(SolveFlags, call), **overrides})

    def resolved(self) -> "Options":
        """With the solver and the thread count that the defaults stand for on this machine."""
        solver = self.solver or ("clarabel" if self.relaxation == "soc" else "native")
        return replace(self, solver=solver, threads=self.threads or available_cores())

    @property
    def model(self) -> ModelOptions:
        return ModelOptions(
            flow_limit=self.flow_limit,
            angle_limits=not self.no_angle_limits,
            dclines=self.dclines,
            objective=self.objective,
            min_resistance=self.min_resistance,
            truncate_limits=self.truncate_limits,
            load_scale=self.load_scale,
        )

    @property
    def settings(self) -> Settings:
        threads = self.threads or available_cores()
        return Settings(threads, self.tolerance, not self.no_scaling, self.solver_option or {})


def _plain(name: str, value: Any, switch: bool) -> Any:
    """Python's own types in place of NumPy's, so that options can be stored as JSON."""
    if isinstance(value, np.generic):
        value = value.item()
    if switch != isinstance(value, bool):
        wanted = "must be True or False, not" if switch else "cannot be"
        raise InputError(f"{name} {wanted} {value!r}")
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return dict(value)
    return float(value) if isinstance(value, Real) and not isinstance(value, Integral) else value


def _within(value: Any, least: float, beyond: float) -> bool:
    return isinstance(value, int | float) and least <= value < beyond


def _check_choice(flag: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        listed = f"{', '.join(choices[:-1])} or {choices[-1]}"
        raise InputError(f"{flag} must be {listed}, not {value!r}")

"""The problem that a proof is about: a case's own, or one that a command derives from the case."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opfsdr.certificate.model import Model, enclose
from opfsdr.grid.case import Case
from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.grid.options import ModelOptions


@dataclass(frozen=True)
class Derivation:
    """All that it takes, beside the case and the options, to build a derived problem again."""

    kind: str
    settings: dict[str, Any] = field(default_factory=dict)
    """Whatever JSON can hold."""
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    """Vectors of numbers."""


def _no_faults(_: OperatingPoint) -> list[str]:
    return []


@dataclass(frozen=True)
class Subject:
    """Results hold one and are pickled, so its functions must be no lambdas."""

    network: Network
    enclosure: Callable[[], Model]
    derivation: Derivation | None = None
    statement: tuple[str, ...] = ()
    """How a derived problem differs from the case's own, and what its bounds are bounds on."""
    faults: Callable[[OperatingPoint], list[str]] = _no_faults
    """What is wrong with a point that meets the constraints of `network`, if there are others."""

    @cached_property
    def model(self) -> Model:
        with np.errstate(all="ignore"):
            return self.enclosure()


def own_subject(case: Case, options: ModelOptions, network: Network) -> Subject:
    """The optimal power flow of the case. `network` is `build_network(case, options)`."""
    return Subject(network, partial(enclose, case, options, network))

"""What a pandapower net says of its elements, beyond what MATPOWER's tables can hold."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opfsdr.arrays import Complexes, Floats, Ints


@dataclass(frozen=True, eq=False)
class Injections:
    """The elements that are not dispatched, such as fixed loads and sgens.

    A bus's Pd + jQd is the sum of factor·power over its elements.
    """

    element: NDArray[np.str_]
    id: Ints
    bus: Ints
    """The row in the bus table."""
    power: Complexes
    """MW + j·MVAr as the element's own table has them: in its own sign, before scaling."""
    factor: Floats
    """The scaling, negated for an element that generates, and 0 for one out of service."""

    def load(self, buses: int) -> Complexes:
        """Pd + jQd for each row of the bus table."""
        load = np.zeros(buses, dtype=complex)
        np.add.at(load, self.bus, self.factor * self.power)
        return load


@dataclass(frozen=True, eq=False)
class StorageEnergy:
    """The storage units that are dispatched. A value that the net does not give is NaN."""

    gen: Ints
    """The row in the gen table, whose output is the discharge."""
    min_mwh: Floats
    max_mwh: Floats
    initial_mwh: Floats


@dataclass(frozen=True, eq=False)
class StoredResults:
    """The res_* tables in the rows, signs and units of the case. What they lack is NaN.

    They may be older than the rest of the net.
    """

    vm: Floats
    va: Floats
    """In degrees."""
    gen: Complexes
    dcline: Complexes
    """Two columns: what each line gives its from bus, and its to bus."""


@dataclass(frozen=True, eq=False)
class NetElements:
    injections: Injections
    storage: StorageEnergy
    results: StoredResults | None
    digest: str = ""
    """Of the tables as they were read. It tells the net again after the case has been changed."""

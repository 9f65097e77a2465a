"""The periods of a profile, or a list of outages, as what each changes in the case."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from opfsdr.certificate.edits import TABLES, Edit, apply_edits, find_edits
from opfsdr.certificate.subject import Derivation
from opfsdr.errors import InputError
from opfsdr.grid.case import Case
from opfsdr.grid.checks import LARGEST
from opfsdr.runtime.memory import require_memory

BYTES_PER_ELEMENT = 1200
"""What posing and proving take for each bus, branch and unit of each joined state."""


@dataclass(frozen=True)
class Variants:
    names: tuple[str, ...]
    edits: tuple[dict[str, Edit], ...]

    @classmethod
    def of(cls, case: Case, names: Iterable[str], changed: Iterable[Case]) -> Self:
        return cls(tuple(names), tuple(find_edits(case, other) for other in changed))

    def __len__(self) -> int:
        return len(self.names)

    def only(self, chosen: Sequence[int]) -> "Variants":
        return Variants(tuple(self.names[k] for k in chosen), tuple(self.edits[k] for k in chosen))

    def applied(self, case: Case, k: int) -> Case:
        return apply_edits(case, self.edits[k])

    def arrays(self) -> dict[str, NDArray[Any]]:
        """For each table, one variant's edit after another. A width of 0 stands for none."""
        arrays = {}
        none = Edit(np.zeros(1, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))
        for table in TABLES:
            if any(table in edits for edits in self.edits):
                each = [edits.get(table, none) for edits in self.edits]
                arrays[f"{table}.count"] = np.array([len(edit.cell) for edit in each])
                for part in ("width", "cell", "value"):
                    arrays[f"{table}.{part}"] = np.concatenate([getattr(e, part) for e in each])
        return arrays

    @classmethod
    def read(cls, derivation: Derivation) -> Self:
        names = derivation.settings.get("names")
        if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
            raise InputError("it does not name its periods or outages")
        edits: list[dict[str, Edit]] = [{} for _ in names]
        for table in (table for table in TABLES if f"{table}.count" in derivation.arrays):
            count = stored(derivation, f"{table}.count", "i", len(names))
            width = stored(derivation, f"{table}.width", "i", len(names))
            cell = stored(derivation, f"{table}.cell", "i", int(count.sum()))
            value = stored(derivation, f"{table}.value", "f", len(cell))
            cells, values = (np.split(part, np.cumsum(count)[:-1]) for part in (cell, value))
            for k in np.flatnonzero(width):
                edits[k][table] = Edit(width[k : k + 1], cells[k], values[k])
        return cls(tuple(names), tuple(edits))


def stored(derivation: Derivation, name: str, kind: str, length: int | None = None) -> NDArray[Any]:
    """One of a derivation's vectors, of whole numbers ("i") or of doubles ("f")."""
    values = derivation.arrays.get(name)
    if values is None or values.dtype != f"{kind}8" or length not in (None, len(values)):
        raise InputError(f"its {name} is missing, or of the wrong kind or length")
    return values


def amount(value: Any, flag: str, unit: str, least: float = 0.0) -> float:
    number = isinstance(value, Real) and not isinstance(value, bool)
    if not (number and least <= value <= LARGEST):
        raise InputError(f"{flag} must be {unit}, not {value!r}")
    return float(value)


def elements(case: Case) -> int:
    return len(case.bus) + len(case.branch) + len(case.gen)


def require_room(case: Case, states: int) -> None:
    require_memory(BYTES_PER_ELEMENT * elements(case) * states, f"it joins {states:,} states")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"

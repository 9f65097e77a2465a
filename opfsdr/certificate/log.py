"""A tightened proof: splits that cut a box around all feasible points in parts, and their leaves.

A limit that was narrowed is a split too, one side of which is a leaf at once.
"""

import hashlib
import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from opfsdr.arrays import Floats
from opfsdr.certificate.ball import sum_below
from opfsdr.certificate.bound import Proof
from opfsdr.certificate.leaf import LeafMultipliers, LeafProver
from opfsdr.certificate.model import Model

LOG_BYTES = 2**29
"""The most that a log may hold."""
STEP_BYTES = 2**10
"""What a step counts for beside its multipliers, so that their number is bounded too."""


class RejectedLogError(Exception):
    """The log does not prove what is claimed."""


@dataclass(frozen=True)
class Split:
    """Go on with `value` as one limit of the quantity. Later, return to have it as the other."""

    quantity: int
    side: int
    """Which limit it is first: 0 for the lower, 1 for the upper."""
    value: float


@dataclass(frozen=True, eq=False)
class Leaf:
    """Multipliers for the present box: a bit for each, and the values that are not zero."""

    mask: bytes
    values: bytes
    width: int
    """The bytes of one value: 4 or 8."""
    empty: bool
    """Whether they show that the box holds no feasible point, and not what one would cost."""

    @classmethod
    def of(cls, vector: Floats, width: int, empty: bool) -> "Leaf":
        values = vector.astype(f"<f{width}")
        return cls(np.packbits(values != 0).tobytes(), values[values != 0].tobytes(), width, empty)

    def vector(self, size: int) -> Floats:
        used = np.flatnonzero(np.unpackbits(np.frombuffer(self.mask, np.uint8)))
        fits = len(self.mask) == (size + 7) // 8 and used.max(initial=0) < size
        if not fits or self.width not in (4, 8) or len(self.values) != len(used) * self.width:
            raise RejectedLogError("its multipliers do not fit the network")
        vector = np.zeros(size)
        vector[used] = np.frombuffer(self.values, f"<f{self.width}")
        return vector


Log = tuple[Split | Leaf, ...]


def step_bytes(step: Split | Leaf) -> int:
    return STEP_BYTES + (len(step.mask) + len(step.values) if isinstance(step, Leaf) else 0)


class LogChecker:
    """It remembers what it derived, so replaying the leaves that it has seen costs little."""

    def __init__(self, model: Model) -> None:
        with np.errstate(all="ignore"):
            self.prover = LeafProver(model)
        self._beside: WeakKeyDictionary[Leaf, float] = WeakKeyDictionary()
        self._inside: WeakKeyDictionary[Leaf, tuple[bytes, float]] = WeakKeyDictionary()

    def least(self, leaf: Leaf, box: Floats) -> float:
        """What the Lagrangian cannot fall below in the box. It is finite, or −∞."""
        key = hashlib.sha256(box.tobytes()).digest()
        if self._inside.get(leaf, (None,))[0] != key:
            with np.errstate(all="ignore"):
                m = self.multipliers(leaf)
                if leaf not in self._beside:
                    self._beside[leaf] = self.prover.beside_box(m, priced=not leaf.empty)
                total = sum_below(np.array([self._beside[leaf], self.prover.in_box(m, box)]))
            self._inside[leaf] = key, total if math.isfinite(total) else -math.inf
        return self._inside[leaf][1]

    def multipliers(self, leaf: Leaf) -> LeafMultipliers:
        vector = leaf.vector(self.prover.size)
        return self.prover.multipliers(np.where(np.isfinite(vector), vector, 0))

    def bound(self, leaf: Leaf, box: Floats) -> float:
        """No feasible point in the box costs less. It is +∞ if there is none."""
        least = self.least(leaf, box)
        if leaf.empty:
            return math.inf if least > 0 else -math.inf
        return least

    def replay(self, log: Log, claim: float) -> Proof:
        """Raise RejectedLogError unless every feasible point costs at least `claim`.

        A claim of +∞ says that there is no such point.
        """
        _check_shape(log)
        box = self.prover.quantities.limits.copy()
        # Each split that is open: the step, the limit that it replaced, and whether it has turned.
        path: list[tuple[Split, float, bool]] = []
        for number, step in enumerate(log, 1):
            if isinstance(step, Split):
                k, side = step.quantity, step.side
                known = 0 <= k < box.shape[1] and side in (0, 1)
                if not (known and box[0, k] <= step.value <= box[1, k]):
                    raise RejectedLogError(f"step {number} splits outside its box")
                path.append((step, box[side, k], False))
                box[side, k] = step.value
            elif (bound := self.bound(step, box)) >= claim:
                _next_box(box, path)
            else:
                found = f"a bound of only {bound:.10g}" if bound > -math.inf else "nothing"
                raise RejectedLogError(f"step {number} proves {found}")
        return Proof(infeasible=True) if claim == math.inf else Proof(claim)


def _next_box(box: Floats, path: list[tuple[Split, float, bool]]) -> None:
    """Undo the splits whose sides are both done, and turn to the other side of the one before."""
    while path:
        split, replaced, turned = path.pop()
        k, side = split.quantity, split.side
        box[side ^ turned, k] = replaced
        if not turned:
            path.append((split, box[1 - side, k], True))
            box[1 - side, k] = split.value
            return


def _check_shape(log: Log) -> None:
    """A split opens one more box, and a leaf closes one. The last step must close the last."""
    still_open = 1 + np.cumsum([1 if isinstance(step, Split) else -1 for step in log])
    if not log or still_open[-1] > 0:
        raise RejectedLogError("a part of the search is missing from it")
    if (still_open[:-1] <= 0).any():
        raise RejectedLogError("it goes on after its last part")

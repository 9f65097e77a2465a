"""The proof as it grows: a tree of splits, from which a log can be read off at any moment."""

from dataclasses import dataclass

from opfsdr.certificate.log import STEP_BYTES, Leaf, Log, Split, step_bytes


@dataclass(eq=False)
class ProofPart:
    """A box of the search. Without a leaf, its bound is that of a box around it."""

    bound: float
    leaf: Leaf | None = None
    split: Split | None = None
    halves: tuple["ProofPart", ...] = ()


class ProofTree:
    def __init__(self, bound: float) -> None:
        """`bound` is proven apart from the tree."""
        self.root = ProofPart(bound)
        self.settled = float("inf")
        """The least bound of the parts that are closed."""
        self.bytes = 0
        self._divided: list[ProofPart] = []

    def offer(self, part: ProofPart, leaf: Leaf, bound: float) -> None:
        """Keep a leaf that raises the bound of a part."""
        if bound > part.bound:
            self.bytes += step_bytes(leaf) - (step_bytes(part.leaf) if part.leaf else 0)
            part.leaf, part.bound = leaf, bound

    def close(self, part: ProofPart) -> None:
        self.settled = min(self.settled, part.bound)

    def divide(self, part: ProofPart, split: Split) -> tuple[ProofPart, ...]:
        """The half with the split's own side, then the other."""
        part.split, part.halves = split, (ProofPart(part.bound), ProofPart(part.bound))
        self.bytes += STEP_BYTES
        if part.leaf:
            self._divided.append(part)
        return part.halves

    def forget_below(self, least: float) -> None:
        """Once every undivided part has reached `least`, no leaf below it is needed again."""
        for part in self._divided:
            if part.leaf and part.bound < least:
                self.bytes -= step_bytes(part.leaf)
                part.leaf = None
        self._divided = [part for part in self._divided if part.leaf]

    def log(self, claim: float) -> Log:
        """The steps that `claim` rests on: nothing from within a part whose own leaf suffices."""
        steps: list[Split | Leaf] = []
        waiting = [self.root]
        while waiting:
            part = waiting.pop()
            if part.leaf and part.bound >= claim:
                steps.append(part.leaf)
            elif part.split:
                steps.append(part.split)
                waiting += reversed(part.halves)
        return tuple(steps)

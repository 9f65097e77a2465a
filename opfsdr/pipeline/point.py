"""The search for an operating point, which begins before the relaxation is solved."""

from collections.abc import Callable
from typing import Self

from opfsdr.grid.network import Network, OperatingPoint
from opfsdr.local import LocalSolution, solve_local
from opfsdr.runtime.control import Control


class PointSearch:
    """A context manager. Leaving it ends whatever still runs in the background."""

    def __init__(self, network: Network, control: Control, threads: int) -> None:
        self.network, self.control = network, control
        self._found: LocalSolution | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def first(self) -> LocalSolution:
        """The outcome of the search that needs no relaxation."""
        self._found = self._found or solve_local(self.network, None, self.control)
        return self._found

    def finish(
        self,
        lower_bound: float | None,
        recovered: Callable[[], OperatingPoint | None],
        gap: float,
    ) -> LocalSolution:
        """The best point, after the further starts that can pay. `gap` is in percent."""
        if self._found is None or self._found.point is None:
            self._found = solve_local(self.network, recovered(), self.control, lower_bound, gap)
        return self._found

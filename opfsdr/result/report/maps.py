"""The network drawn twice: with its prices and loaded branches, and with where the gap sits."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize

from opfsdr.arrays import Bools, Floats
from opfsdr.result.evidence import Evidence
from opfsdr.result.readings import Readings
from opfsdr.result.report.charts import GREY, LABELLED, RANK_ONE, chart
from opfsdr.result.report.layout import place_buses
from opfsdr.result.report.panel import Panel

SIZE = 5.6, 4.6
VECTOR_BUSES = 300
LOADINGS = ((80.0, "#f0a030", "80% or more"), (99.9, "#d01c1c", "at its rating"))


def map_panels(evidence: Evidence) -> Iterator[Panel]:
    grid, readings = _Map(evidence), Readings(evidence)
    loading = readings.branch()["loading_percent"][evidence.network.branches.row]
    local = np.isfinite(readings.prices).any()
    prices = (readings.prices if local else readings.relaxed_prices).real / readings.base
    drawn = "at the case's coordinates" if grid.true_places else "by their connections alone"
    caption = f"Buses are placed {drawn}."
    if np.isfinite(prices).any():
        caption += f" Their colour is the {'nodal' if local else 'relaxed'} price."
    yield Panel(
        "The network",
        caption,
        chart(lambda axes: grid.state(axes, prices, loading), SIZE, grid.picture),
    )
    if np.any(readings.ratio > RANK_ONE):
        yield Panel(
            "Where the gap sits",
            "The buses at which the relaxation is not exact. The darker, the further from it.",
            chart(lambda axes: grid.inexact(axes, readings.ratio), SIZE, grid.picture),
        )


class _Map:
    def __init__(self, evidence: Evidence) -> None:
        case, network = evidence.case, evidence.network
        rows, branches = network.buses.row, network.branches
        known = None if case.coordinates is None else case.coordinates[rows]
        places, self.true_places = place_buses(len(rows), branches.from_bus, branches.to_bus, known)
        self.places = np.column_stack([places.real, places.imag])
        self.lines = self.places[np.column_stack([branches.from_bus, branches.to_bus])]
        self.picture = len(rows) > VECTOR_BUSES
        self.dot = float(np.clip(9000 / len(rows), 1.2, 60 if len(rows) > LABELLED else 170))
        ids = case.ids("bus")
        own = dict(zip(ids.row[::-1], ids.id[::-1], strict=True)) if len(rows) <= LABELLED else {}
        self.labels = [
            (place, own[r]) for place, r in zip(self.places, rows, strict=True) if r in own
        ]

    def state(self, axes: Axes, prices: Floats, loading: Floats) -> None:
        self._base(axes)
        if (priced := np.isfinite(prices)).any():
            # A few extreme prices would leave all the others one colour.
            low, high = np.percentile(prices[priced], [2, 98] if self.picture else [0, 100])
            room = max(0.005 * abs(high), 1e-6) if high - low <= 1e-4 * abs(high) else 0.0
            scale = Normalize(low - room, high + room)
            self._buses(axes, priced, prices, scale, "viridis", "cost per MWh", self.dot)
        for least, colour, label in LOADINGS:
            if (loaded := loading >= least).any():
                style = {"color": colour, "lw": 2.2, "capstyle": "round", "label": label}
                level = 4 if self.picture else 1.5
                axes.add_collection(LineCollection(list(self.lines[loaded]), zorder=level, **style))
        if self.picture and (full := loading >= LOADINGS[-1][0]).sum() <= 100:
            # A short branch would vanish among thousands.
            x, y = self.lines[full].mean(axis=1).T
            axes.scatter(x, y, s=45, facecolors="none", edgecolors=LOADINGS[-1][1], zorder=5)

    def inexact(self, axes: Axes, ratio: Floats) -> None:
        self._base(axes)
        scale = LogNorm(RANK_ONE, max(np.nanmax(ratio), 100 * RANK_ONE))
        size = max(self.dot, 7.0)
        self._buses(axes, ratio > RANK_ONE, ratio, scale, "YlOrRd", "eigenvalue ratio", size)

    def _base(self, axes: Axes) -> None:
        width = float(np.clip(20 / np.sqrt(len(self.places)), 0.25, 1.0))
        # One path with gaps draws far sooner than a line for each branch.
        path = np.pad(self.lines, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 2)
        axes.plot(*path.T, color=GREY, lw=width, zorder=1)
        if not self.picture:
            x, y = self.places.T
            axes.scatter(x, y, s=self.dot, color="#d5dbe1", linewidths=0, zorder=2)
        box = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
        for place, label in self.labels:
            axes.text(
                place[0],
                place[1],
                str(label),
                size=6.5,
                ha="center",
                va="center",
                bbox=box,
                zorder=6,
            )
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()

    def _buses(
        self,
        axes: Axes,
        shown: Bools,
        values: Floats,
        scale: Normalize,
        colours: str,
        label: str,
        size: float,
    ) -> None:
        order = np.flatnonzero(shown)[np.argsort(values[shown])]
        x, y = self.places[order].T
        dots = axes.scatter(x, y, size, values[order], norm=scale, cmap=colours, lw=0, zorder=3)
        bar = axes.figure.colorbar(dots, location="bottom", shrink=0.6, aspect=35, pad=0.01)
        bar.set_label(label)

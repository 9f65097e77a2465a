"""The report's charts. Each sorts or counts its values, so that it reads alike at any size."""

import base64
import io
from collections.abc import Callable

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter
from PIL import Image

from opfsdr.arrays import Floats
from opfsdr.runtime.control import Progress

BLUE, ORANGE, GREY = "#1f5fa8", "#d2691e", "#98a2ad"
LABELLED = 30
"""Up to this many buses, each has its id on the axis."""
RANK_ONE = 1e-5
"""A block whose eigenvalue ratio is below this counts as of rank one."""

_STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "grid.color": "#e9edf1",
    "font.size": 9,
    "legend.frameon": False,
    "svg.hashsalt": "opfsdr",
}


def chart(
    draw: Callable[[Axes], None], inches: tuple[float, float] = (5.6, 2.9), pixels: bool = False
) -> str:
    """What `draw` puts on the axes, as the address of an <img>, in which no script can run.

    With `pixels` it is a PNG, whose size in bytes hardly grows with what is drawn.
    """
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=inches, layout="constrained")
        axes = figure.subplots()
        draw(axes)
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="outside upper right", ncols=3, borderpad=0)
        content = io.BytesIO()
        if pixels:
            figure.set_dpi(200)
            canvas = FigureCanvasAgg(figure)
            canvas.draw()
            image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            image.quantize(method=Image.Quantize.FASTOCTREE).save(content, "png")
        else:
            figure.savefig(content, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    kind = "png" if pixels else "svg+xml"
    return f"data:image/{kind};base64,{base64.b64encode(content.getvalue()).decode()}"


def convergence(
    axes: Axes, history: list[tuple[float, Progress]], lower: float | None, upper: float | None
) -> None:
    """Both bounds against time. The axis shows the end game, since early bounds are far off."""

    def series(name: str, final: float | None) -> Floats:
        points = [(t, getattr(p, name)) for t, p in history if getattr(p, name) is not None]
        return np.array(points + ([] if final is None else [(history[-1][0], final)]), float)

    finals = [value for value in (lower, upper) if value is not None]
    local = [(t, p.objective) for t, p in history if p.stage == "local" and p.objective is not None]
    if local:
        axes.plot(*np.transpose(local), ".-", color=GREY, lw=0.8, ms=3, label="local iterates")
    if lower is not None:
        seconds, values = series("lower", lower).T
        best = np.minimum(np.maximum.accumulate(values), lower)
        axes.step(seconds, best, ".-", where="post", color=BLUE, ms=4, label="lower bound")
    if upper is not None:
        seconds, values = series("upper", upper).T
        best = np.minimum.accumulate(values)
        axes.step(seconds, best, "o-", where="post", color=ORANGE, ms=4, label="feasible cost")
        axes.axhline(upper, color=ORANGE, lw=0.6, ls=":")
    span = max(np.ptp(finals), 0.004 * np.abs(finals).max()) or 1.0
    axes.set(xlabel="seconds", ylabel="cost", ylim=(min(finals) - 3 * span, max(finals) + span))
    if span >= 10:
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def accuracy(axes: Axes, values: list[float]) -> None:
    axes.semilogy(np.maximum(values, 1e-16), ".-", color=BLUE)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="iteration", ylabel="relative error")


def voltage_profile(axes: Axes, buses: pd.DataFrame, column: str) -> None:
    buses = buses.sort_values(column)
    place, few = _bus_axis(axes, buses, "voltage"), len(buses) <= LABELLED
    for limit, label in (("min_vm_pu", "limits"), ("max_vm_pu", None)):
        size = 8 if few else 1.5
        axes.plot(place, buses[limit], "_", color=GREY, ms=size, label=label, rasterized=not few)
    axes.plot(place, buses[column], "o" if few else "-", color=BLUE, ms=4, label="voltage")
    # Limits such as 0 and 2 p.u. would flatten the profile.
    (bottom, top), low, high = axes.get_ylim(), buses[column].min(), buses[column].max()
    axes.set(ylabel="p.u.", ylim=(max(bottom, low - 0.15), min(top, high + 0.15)))


def prices(axes: Axes, buses: pd.DataFrame) -> None:
    buses = buses.sort_values(["lam_p", "lam_p_relaxed"])
    place, few = _bus_axis(axes, buses, "price"), len(buses) <= LABELLED
    if buses["lam_p_relaxed"].notna().any():
        marker, size = ("o", 7) if few else (".", 3 if len(buses) < 2000 else 1.5)
        relaxed = buses["lam_p_relaxed"]
        axes.plot(
            place, relaxed, marker, color=BLUE, ms=size, label="relaxation", rasterized=not few
        )
    if buses["lam_p"].notna().any():
        axes.plot(place, buses["lam_p"], "." if few else "-", color=ORANGE, label="local solution")
    axes.set(ylabel="cost per MWh")
    # A few extreme prices would flatten the rest. The table beside the chart lists them.
    low, high = np.nanpercentile(buses[["lam_p", "lam_p_relaxed"]], [10, 90])
    (bottom, top), room = axes.get_ylim(), max(3 * (high - low), 0.01 * abs(high), 1e-6)
    if not few:
        axes.set_ylim(max(bottom, low - room), min(top, high + room))


def dispatch(axes: Axes, units: pd.DataFrame) -> None:
    """Each unit's output within its range, the largest first. `label` names the units."""
    units = units.sort_values("p_mw", ascending=False)
    place, output = np.arange(1, len(units) + 1), units["p_mw"]
    # Limits such as 9999 MW would flatten the outputs.
    reach = 1.6 * output.abs().max() or 1.0
    low, high = (units[name].clip(-reach, reach) for name in ("min_p_mw", "max_p_mw"))
    if len(units) <= LABELLED:
        axes.bar(place, high - low, bottom=low, color="#d5dbe1", label="range")
        axes.bar(place, output, 0.5, color=BLUE, label="output")
        labels = [label[:14].replace("$", r"\$") for label in units["label"]]
        axes.set_xticks(place, labels, rotation=90 if len("".join(labels)) > 50 else 0)
    else:
        axes.fill_between(
            place, low, high, step="mid", color="#d5dbe1", lw=0, label="range", rasterized=True
        )
        axes.plot(place, output, color=BLUE, label="output")
    axes.set(xlabel="units, in order of output", ylabel="MW")


def clique_sizes(axes: Axes, sizes: pd.Series) -> None:
    counts = sizes.value_counts()
    axes.bar(counts.index, counts, color=BLUE, log=counts.max() > 100)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if counts.max() <= 100:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="buses in the clique", ylabel="cliques", xlim=(0, sizes.max() + 1))


def eigenvalue_ratios(axes: Axes, ratios: pd.Series) -> None:
    place = np.arange(1, len(ratios) + 1)
    marker = "o" if len(ratios) <= 100 else "-"
    axes.semilogy(place, np.maximum(ratios, 1e-16), marker, color=BLUE, ms=3)
    axes.axhline(RANK_ONE, color=ORANGE, lw=0.8, ls="--", label="rank one below this")
    if len(ratios) > 100:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="cliques, worst first", ylabel="second eigenvalue / first")


def _bus_axis(axes: Axes, buses: pd.DataFrame, key: str) -> Floats:
    place = np.arange(1.0, len(buses) + 1)
    if len(buses) <= LABELLED:
        labels = buses.index.astype(str)
        axes.set_xticks(place, labels, rotation=90 if len("".join(labels)) > 40 else 0)
    else:
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.set_xlabel(f"{'bus' if len(buses) <= LABELLED else 'buses'}, in order of {key}")
    return place

"""The report of a secure dispatch: what it shows by outage."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from opfsdr.result.report.charts import BLUE, ORANGE, chart
from opfsdr.result.report.page import ROWS
from opfsdr.result.report.panel import Panel, table_panel

LABEL = 32


def outage_panels(outage: pd.DataFrame) -> Iterator[Panel]:
    table = outage.reset_index()
    short = table[table["shortfall_mw"] > 0]
    if len(short):
        yield Panel(
            "Outages that a cheaper dispatch fails",
            f"{len(short):,} of {len(table):,}, by the redispatch they lack. Orange ones bind.",
            chart(partial(_bars, short.nlargest(ROWS, "shortfall_mw"))),
        )
    if table["max_loading_percent"].notna().any():
        yield Panel(
            "Loading after each outage",
            "Of the most loaded branch, at the point that shows the outage survived.",
            chart(partial(_loadings, table)),
        )
    if len(binding := table[table["binding"]]):
        columns = [("outage", "outage", ""), ("price", "saving per MW", ",.2f")]
        columns += [("redispatch_mw", "MW moved", ",.1f")]
        caption = f"{len(binding):,} in all. The saving is that of more redispatch for every unit."
        top = binding.sort_values("price", ascending=False).head(ROWS)
        yield table_panel("Binding outages", caption, top, columns)
    if len(failed := table[table["status"] != "survived"]):
        caption = f"{len(failed):,} in all, of which {failed['skipped'].sum():,} were skipped."
        columns = [("outage", "outage", ""), ("status", "verdict", "")]
        top = failed.sort_values("status", kind="stable").head(ROWS)
        yield table_panel("Outages not survived", caption, top, columns)


def _bars(table: pd.DataFrame, axes: Axes) -> None:
    colors = [ORANGE if binds else BLUE for binds in table["binding"]]
    axes.barh(range(len(table)), table["shortfall_mw"], color=colors)
    labels = [name[:LABEL] for name in table["outage"]]
    axes.set_yticks(range(len(table)), labels, parse_math=False)
    axes.invert_yaxis()
    axes.set(xlabel="MW")


def _loadings(table: pd.DataFrame, axes: Axes) -> None:
    ranked = table.dropna(subset="max_loading_percent").sort_values("max_loading_percent")
    loading = ranked["max_loading_percent"].set_axis(range(1, len(ranked) + 1))
    axes.plot(loading, "." if len(ranked) <= 300 else "-", color=BLUE)
    axes.plot(loading[ranked["binding"].to_numpy()], "o", color=ORANGE, ms=4, label="binding")
    axes.set(xlabel="outages, by loading", ylabel="% of the rating")

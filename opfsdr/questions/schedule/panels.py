"""The report of a schedule: what happens over time."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from opfsdr.result.answer import Answer
from opfsdr.result.report.charts import chart
from opfsdr.result.report.page import ROWS, convergence_panels, labelled
from opfsdr.result.report.panel import Panel, table_panel

LINES = 6


def schedule_panels(result: Answer, period: pd.DataFrame, storage: pd.DataFrame) -> list[Panel]:
    power = period[["load_mw", "generation_mw"]].set_axis(["load", "generation"], axis=1)
    panels = [_over_time("Load and generation", "The rest is losses and storage.", power, "MW")]
    if result.upper_bound is not None:
        panels += [*_operation(result, period, storage), *_limits(result, period)]
    return [*panels, *convergence_panels(result)]


def _operation(result: Answer, period: pd.DataFrame, storage: pd.DataFrame) -> Iterator[Panel]:
    if len(result.gen):
        output = _by_element(result.gen["p_mw"], "gen")
        yield _over_time("Dispatch", "The units that move most.", output, "MW")
    if len(storage):
        energy = _by_element(storage["energy_mwh"], "store")
        yield _over_time("Stored energy", "At the end of each period.", energy, "MWh")
    prices = period[["max_lam_p", "min_lam_p"]].set_axis(["highest", "lowest"], axis=1)
    yield _over_time("Nodal prices", "The cost of one more MWh of load.", prices, "price")
    loading = result.branch["loading_percent"].dropna()
    if len(loading):
        loading = _by_element(loading, "branch", by="max")
        yield _over_time("Most loaded branches", "In percent of the rating.", loading, "%")


def _limits(result: Answer, period: pd.DataFrame) -> Iterator[Panel]:
    columns = [("name", "period", ""), ("cost", "cost", ",.2f"), ("load_mw", "load MW", ",.1f")]
    columns += [("storage_mw", "stores draw", "z,.1f"), ("max_lam_p", "highest price", ",.2f")]
    dearest = period.nlargest(ROWS, "cost").sort_index()
    yield table_panel("Dearest periods", f"Of {len(period):,}.", dearest, columns)
    ramps = result.binding[result.binding["limit"].astype(str).str.startswith("ramp")]
    if len(ramps):
        columns = [("label", "unit", ""), ("period", "period", "d"), ("limit", "limit", "")]
        columns += [("value", "MW", ",.5g"), ("price", "saving per MWh", ",.2f")]
        top = labelled(ramps.head(ROWS).set_index(["element", "id"]))
        yield table_panel("Binding ramps", f"{len(ramps):,} in all.", top, columns)


def _by_element(values: pd.Series, noun: str, by: str = "std") -> pd.DataFrame:
    """A column for each of the few elements that stand out."""
    table = values.unstack("period")
    table = table.loc[table.agg(by, axis=1).fillna(0).nlargest(LINES).index]
    keys = (key if isinstance(key, tuple) else (noun, key) for key in table.index)
    return table.set_axis([" ".join(map(str, key)) for key in keys]).T


def _over_time(title: str, caption: str, table: pd.DataFrame, unit: str) -> Panel:
    return Panel(title, caption, chart(partial(_steps, table, unit)))


def _steps(table: pd.DataFrame, unit: str, axes: Axes) -> None:
    edges = np.append(table.index, table.index[-1] + 1) - 0.5
    for label, values in table.dropna(axis=1, how="all").items():
        axes.stairs(values, edges, baseline=None, label=str(label), lw=1.4)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="period", ylabel=unit)

"""The report of one solve: which panels it has, and what each shows."""

from collections.abc import Iterator

import pandas as pd

from opfsdr.result.answer import Answer
from opfsdr.result.report import charts
from opfsdr.result.report.charts import RANK_ONE, chart
from opfsdr.result.report.maps import map_panels
from opfsdr.result.report.panel import Panel, table_panel
from opfsdr.result.summary import clique_text, power_text

ROWS = 10
"""Tables show their worst rows only. `--out FILE.json` has all."""
MEMBERS = 10


def solve_panels(result: Answer) -> list[Panel]:
    parts = _dispatch, _voltages_and_flows, _prices, _exactness, convergence_panels
    return [*map_panels(result._evidence), *(panel for part in parts for panel in part(result))]


def convergence_panels(result: Answer) -> Iterator[Panel]:
    history, lower, upper = result._history, result.lower_bound, result.upper_bound
    if history and (lower is not None or upper is not None):
        yield Panel(
            "Convergence of the bounds",
            "The optimum lies above the lower bound, and below any feasible cost.",
            chart(lambda axes: charts.convergence(axes, history, lower, upper)),
        )
    errors = [p.accuracy for _, p in history if p.stage == "solve" and p.accuracy is not None]
    if errors and result.status != "infeasible":
        yield Panel(
            "Accuracy of the relaxation",
            "The solver's own measure. The lower bound is valid at every iteration.",
            chart(lambda axes: charts.accuracy(axes, errors)),
        )


def _dispatch(result: Answer) -> Iterator[Panel]:
    units = result.gen[result.gen["in_service"]]
    if result.upper_bound is None or not len(units):
        return
    evidence = result._evidence
    caption = f"{power_text(evidence)}."
    ids = [" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in units.index]
    image = chart(lambda axes: charts.dispatch(axes, units.assign(label=ids)))
    yield Panel("Dispatch", caption[0].upper() + caption[1:], image)
    columns = [("label", "unit", ""), ("bus", "bus", "d"), ("p_mw", "MW", ",.1f")]
    columns += [("max_p_mw", "of at most", ",.5g"), ("q_mvar", "MVAr", ",.1f")]
    top = labelled(units.sort_values("p_mw", key=abs, ascending=False).head(ROWS))
    yield table_panel("Largest outputs", f"Of {len(units):,} units in service.", top, columns)


def _voltages_and_flows(result: Answer) -> Iterator[Panel]:
    column = "vm_pu_relaxed" if result.upper_bound is None else "vm_pu"
    buses = result.bus.dropna(subset=column)
    if len(buses):
        low, high = buses[column].idxmin(), buses[column].idxmax()
        caption = (
            f"From {buses[column].min():.4f} p.u. at bus {low} to {buses[column].max():.4f} p.u. "
            f"at bus {high}."
        )
        if result.upper_bound is None:
            caption += " These are the relaxation's voltages, and no feasible point."
        profile = chart(lambda axes: charts.voltage_profile(axes, buses, column))
        yield Panel("Voltage profile", caption, profile)
    if result.upper_bound is None:
        return
    live = result.branch[result.branch["in_service"]]
    rated = live.dropna(subset="loading_percent")
    columns = [("label", "branch", ""), ("from_bus", "from", "d"), ("to_bus", "to", "d")]
    columns.append(("p_from_mw", "MW", ",.1f"))
    if len(rated):
        top = rated.nlargest(ROWS, "loading_percent")
        full = (rated["loading_percent"] >= 99.9).sum()
        caption = f"{full:,} of {len(rated):,} rated branches at 99.9% of the rating or more."
        columns += [("rating_mva", "rating", ",.5g"), ("loading_percent", "loading %", ".1f")]
    else:
        top = live.sort_values("p_from_mw", key=abs, ascending=False).head(ROWS)
        caption = "No branch has a rating, so these are the largest flows."
    bars = top["loading_percent"].dropna().clip(upper=100).tolist()
    yield table_panel("Most loaded branches", caption, labelled(top), columns, bars)


def _prices(result: Answer) -> Iterator[Panel]:
    buses = result.bus.dropna(subset=["lam_p", "lam_p_relaxed"], how="all")
    if len(buses):
        yield Panel(
            "Nodal prices",
            "The cost of one more MW of load. The two agree where the relaxation is exact.",
            chart(lambda axes: charts.prices(axes, buses)),
        )
        ranked = buses.sort_values(["lam_p", "lam_p_relaxed"], ascending=False)
        if len(ranked) > ROWS:
            ranked = pd.concat([ranked.head(ROWS // 2), ranked.tail(ROWS // 2)])
        columns = [
            ("label", "bus", ""),
            ("lam_p", "price", ",.2f"),
            ("lam_p_energy", "energy", ",.2f"),
            ("lam_p_loss", "losses", ",.2f"),
            ("lam_p_congestion", "congestion", ",.2f"),
            ("lam_p_relaxed", "relaxation", ",.2f"),
        ]
        yield table_panel("Highest and lowest prices", "Per MWh.", labelled(ranked), columns)
    if len(binding := result.binding):
        kinds = binding["limit"].str.split(" at ").str[0].value_counts()
        caption = ", ".join(f"{count:,} × {kind}" for kind, count in kinds.items())
        # A price per p.u. dwarfs one per MW, so the units take turns.
        turn = binding.groupby("unit").cumcount().sort_values(kind="stable").index[:ROWS]
        top = binding.loc[turn].sort_values(["unit", "price"], ascending=False)
        columns = [("label", "element", ""), ("limit", "limit", ""), ("value", "value", ",.5g")]
        columns += [("unit", "unit", ""), ("price", "saving per unit", ",.2f")]
        top = labelled(top.set_index(["element", "id"]))
        yield table_panel(
            "Binding limits", f"{caption}. Easing these would save the most:", top, columns
        )


def _exactness(result: Answer) -> Iterator[Panel]:
    cliques = result.cliques
    if not len(cliques):
        return
    yield Panel(
        "Clique sizes",
        f"{clique_text(len(cliques), cliques['size'].max())}. The largest decide the work.",
        chart(lambda axes: charts.clique_sizes(axes, cliques["size"])),
    )
    inexact = cliques[cliques["eigenvalue_ratio"] > RANK_ONE]
    caption = "Every block is of rank one."
    if len(inexact):
        caption = f"Not of rank one: {len(inexact):,} of {len(cliques):,} blocks."
    if result.options.relaxation == "soc":
        caption += " A cycle can leave a gap even so: this relaxation ignores angles around it."
    image = chart(lambda axes: charts.eigenvalue_ratios(axes, cliques["eigenvalue_ratio"]))
    yield Panel("Exactness of the relaxation", caption, image)
    if len(inexact):
        top = inexact.head(ROWS)
        yield table_panel(
            "Least exact cliques",
            "Those whose blocks are furthest from rank one.",
            top.assign(buses=top["buses"].map(_members)),
            [("buses", "buses", ""), ("size", "size", "d"), ("eigenvalue_ratio", "ratio", ".1e")],
        )


def _members(buses: list[int]) -> str:
    return ", ".join(map(str, buses[:MEMBERS])) + (", …" if len(buses) > MEMBERS else "")


def labelled(table: pd.DataFrame) -> pd.DataFrame:
    """With a column `label` of each row's id and name."""
    keys = (key if isinstance(key, tuple) else (key,) for key in table.index)
    parts = ([*key, name] for key, name in zip(keys, table["name"], strict=True))
    return table.assign(label=[" ".join(str(x) for x in part if pd.notna(x)) for part in parts])

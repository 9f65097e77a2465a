"""The table of a batch, a row a solve, and its counts by solver."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from opfsdr.batches.folder import Record, Row
from opfsdr.result.summary import cost_text, printable

Line = dict[str, Any]
"""A row's value in each of `COLUMNS`."""

STATUSES = ("optimal", "feasible", "bound_only", "infeasible", "failed", "pending")
STAGES = ("read", "build", "convert", "solve", "prove", "recover", "local", "tighten", "explain")
COLUMNS = {
    "case": str,
    "scenario": str,
    "load_scale": float,
    "outages": str,
    "solver": str,
    "status": str,
    "lower_bound": float,
    "upper_bound": float,
    "gap_percent": float,
    "error": str,
    "stopped": str,
    "buses": int,
    "cliques": int,
    "max_clique": int,
    "relaxation_status": str,
    "relaxation_objective": float,
    "iterations": int,
    "accuracy": float,
    "local_status": str,
    "local_iterations": int,
    "max_violation": float,
    "seconds_total": float,
    **{f"seconds_{stage}": float for stage in STAGES},
    "threads": int,
    "peak_memory_bytes": int,
    "warnings": str,
    "key": str,
    "cost_increase": float,
    "max_loading_percent": float,
    "max_loading_at": str,
    "min_vm_pu": float,
    "min_vm_at": str,
    "buses_cut_off": int,
    "infeasible_because": str,
    "max_clique_limit": int,
    "limited_by": str,
    "error_kind": str,
}
SCREENING = ("max_loading_percent", "max_loading_at", "min_vm_pu", "min_vm_at")
_RECORDED = ("buses", "peak_memory_bytes", "buses_cut_off", "infeasible_because", *SCREENING)

OUTCOMES = ("success", "inaccurate", "infeasible", "iteration_limit", "time_limit", "failure")
_OUTCOME = {"solved": "success", "target_reached": "success", "feasible": "inaccurate"}

# A spreadsheet set to another list separator starts a new cell after a semicolon, quoted or not.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")


def make_line(row: Row, record: Record | None, intact_cost: float | None = None) -> Line:
    line: Line = dict.fromkeys(COLUMNS) | vars(row)
    line["status"] = "failed" if row.error or record else "pending"
    if record is None:
        return line | {"error_kind": row.error and "input"}
    line |= {name: record.get(name) for name in _RECORDED}
    if record["error"]:
        # The same content may have been solved under another name.
        own = re.sub(f"^{re.escape(record['case'])}(?=[:,])", lambda _: row.case, record["error"])
        line["error_kind"] = "input" if record.get("bad_input") else "solve"
        return line | {"error": own, "stopped": "time_limit" if record.get("timed_out") else None}
    result = record["result"]
    relaxation, local = result["relaxation"], result["local"] or {}
    line |= {name: result[name] for name in ("status", "lower_bound", "upper_bound", "gap_percent")}
    line |= {name: relaxation[name] for name in ("cliques", "max_clique", "iterations", "accuracy")}
    line |= {f"seconds_{name}": result["seconds"].get(name) for name in ("total", *STAGES)}
    line |= {name: relaxation.get(name) for name in ("max_clique_limit", "limited_by")}
    if intact_cost is not None and result["upper_bound"] is not None:
        line["cost_increase"] = result["upper_bound"] - intact_cost
    failure = f"no bound was proven, and the solver ended as {relaxation['status']}"
    if result["lower_bound"] is not None:
        failure = f"the solver ended as {relaxation['status']}"
    return line | {
        "error": failure if result["status"] == "failed" else None,
        "error_kind": "solve" if result["status"] == "failed" else None,
        "stopped": result["stopped"],
        "relaxation_status": relaxation["status"],
        "relaxation_objective": relaxation["objective"],
        "local_status": local.get("status"),
        "local_iterations": local.get("iterations"),
        "max_violation": local.get("max_violation"),
        "threads": result["options"]["threads"],
        "warnings": " | ".join(result["warnings"]),
    }


def cost_in(record: Record | None) -> float | None:
    cost = ((record or {}).get("result") or {}).get("upper_bound")
    return cost if isinstance(cost, float | int) else None


def label(line: Line, solver: bool = True) -> str:
    parts = (line["case"], line["scenario"], line["solver"] if solver else "")
    return printable(", ".join(filter(None, parts)))


def csv_text(lines: Iterable[Line]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    writer.writerows([_cell(line[name]) for name in COLUMNS] for line in lines)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return _FORMULA.sub(r"\1'", printable(value)) if isinstance(value, str) else value


def count_outcomes(lines: Sequence[Line]) -> dict[str, dict[str, int]]:
    """How each conic solver ended, and Ipopt after it. Bad input counts against neither."""
    conic: dict[str, Counter[str]] = {line["solver"]: Counter() for line in lines}
    local: dict[str, Counter[str]] = {}
    for line in lines:
        if line["status"] == "pending" or line["error_kind"] == "input":
            continue
        ended = line["relaxation_status"]
        if line["status"] == "infeasible":
            outcome = "infeasible"
        elif ended in (None, "not_run"):
            outcome = _outcome(line["stopped"])
        else:
            outcome = _outcome(ended)
        conic[line["solver"]][outcome] += 1
        if line["local_status"]:
            name = f"ipopt after {line['solver']}" if len(conic) > 1 else "ipopt"
            local.setdefault(name, Counter())[_outcome(line["local_status"])] += 1
    return {name: {o: counts[o] for o in OUTCOMES} for name, counts in (conic | local).items()}


def _outcome(status: str | None) -> str:
    """A solver's claim of infeasibility without a proof is a failure."""
    if status in OUTCOMES and status != "infeasible":
        return status
    return _OUTCOME.get(str(status), "failure")


def status_text(lines: Sequence[Line]) -> str:
    counts = Counter(line["status"] for line in lines)
    bad = sum(line["error_kind"] == "input" for line in lines)
    asides = {"failed": f" ({bad:,} for bad input)" * bool(bad)}
    listed = ", ".join(f"{counts[s]:,} {s}{asides.get(s, '')}" for s in STATUSES if counts[s])
    return f"{len(lines):,} row{'s' * (len(lines) != 1)}: {listed}"


def summary_text(lines: Sequence[Line]) -> str:
    counts = count_outcomes(lines)
    width = max(map(len, ["solver", *counts]))
    rows: dict[str, Any] = {"solver": {o: o.replace("_", " ") for o in OUTCOMES}, **counts}
    table = [
        f"  {name:<{width}}" + "".join(f"  {cells[o]:>{len(o)}}" for o in OUTCOMES)
        for name, cells in rows.items()
    ]
    notes = _notes(lines)
    return "\n".join([status_text(lines), "", *table, *[""] * bool(notes), *notes])


def by_cost(lines: Iterable[Line]) -> list[Line]:
    """The rows with outages and a cost, the dearest first.

    They go by the increase over the intact network where all have one. A row without a point goes
    by its bound.
    """
    ranked = [line for line in lines if line["outages"] and _cost(line) is not None]
    pointed = [line for line in ranked if line["upper_bound"] is not None]
    if not pointed or any(line["cost_increase"] is None for line in pointed):
        return sorted(ranked, key=_cost, reverse=True)
    intact = {_setting(line): line["upper_bound"] - line["cost_increase"] for line in pointed}

    def increase(line: Line) -> Any:
        known = line["cost_increase"]
        return _cost(line) - intact.get(_setting(line), 0) if known is None else known

    return sorted(ranked, key=increase, reverse=True)


def _cost(line: Line) -> Any:
    return line["lower_bound" if line["upper_bound"] is None else "upper_bound"]


def _setting(line: Line) -> tuple[Any, ...]:
    return line["case"], line["load_scale"]


def _notes(lines: Sequence[Line]) -> list[str]:
    notes, outages = [], [line for line in lines if line["outages"]]
    if outages:
        islands = sum(bool(line["buses_cut_off"]) for line in outages)
        infeasible = sum(line["status"] == "infeasible" for line in outages)
        notes.append(
            f"Rows with outages: {len(outages):,}. Infeasible: {infeasible:,}. "
            f"With buses cut off: {islands:,}"
        )
    several = len({line["case"] for line in lines}) > 1
    for line in by_cost(outages)[:1]:
        name = label(line, False) if several else printable(line["scenario"])
        bound = line["upper_bound"] is None
        cost = "at least " * bound + cost_text(_cost(line), down=bound)
        more = line["cost_increase"]
        above = "" if more is None else f", {more:+,.6g} against the intact network"
        notes.append(f"The dearest is {name}: {cost}{above}")
    for limit, count in Counter(line["limited_by"] for line in lines).items():
        if limit:
            notes.append(f"Rows with a weaker bound for lack of {limit}: {count:,}")
    return notes

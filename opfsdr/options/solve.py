"""The options of a solve, which every command that solves shares."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from opfsdr.errors import InputError
from opfsdr.options.declare import argument, option

FileName = str | os.PathLike[str]

SOLVERS = ("native", "mosek", "clarabel", "scs")
RELAXATIONS = ("sdp", "soc", "adaptive")
ORDERINGS = ("native", "chompack")
CASE_HELP = "A case file, or a name like pglib:case118_ieee or matpower:case9."


def _solver_options(pairs: list[str] | None) -> dict[str, Any] | None:
    return dict(map(_key_and_value, pairs)) if pairs else None


def _key_and_value(pair: str) -> tuple[str, Any]:
    key, equals, text = (part.strip() for part in pair.partition("="))
    if not (key and equals and text):
        raise InputError(f"--solver-option needs KEY=VALUE, not {pair!r}")
    if text.lower() in ("true", "false"):
        return key, json.loads(text.lower())
    for number in (int, float):
        try:
            return key, text if math.isnan(number(text)) else number(text)
        except (ValueError, OverflowError):
            continue
    return key, text


@dataclass(frozen=True, kw_only=True)
class ModelFlags:
    """What changes the problem that is solved."""

    flow_limit: str | None = option(
        None, "What a rating limits. Default: S, or I for pandapower.", choices=("S", "P", "I")
    )
    no_angle_limits: bool = option(False, "Ignore limits on angle differences.")
    dclines: bool = option(False, "Model a MATPOWER case's DC lines.")
    objective: str = option(
        "cost", "Minimize the cost, or the losses in MW.", choices=("cost", "loss")
    )
    costs: FileName | None = option(
        None, "Costs in place of the case's own: a .rop file, or a CSV table by unit.", "FILE"
    )
    min_resistance: float | None = option(None, "Raise smaller branch resistances to this.", "PU")
    truncate_limits: float | None = option(None, "Cut generator limits to within ± this.", "PU")
    load_scale: float = option(1.0, "Multiply every bus's Pd and Qd.", "X")


@dataclass(frozen=True, kw_only=True)
class SolveFlags(ModelFlags):
    no_local: bool = option(False, "Give the bound only, with no point.")
    tighten: bool = option(False, "Work on both bounds until --gap or --time-limit.")
    gap: float = option(0.01, "The gap that counts as optimal, in percent.", "PERCENT")
    time_limit: float | None = option(None, "Stop then, with the best bound so far.", "SECONDS")
    threads: int | None = option(None, "For each solve. Default: the cores allowed.", "N")
    relaxation: str = option(
        "sdp",
        "Semidefinite, the weaker second-order cone, or ever stronger ones until --gap is met.",
        choices=RELAXATIONS,
    )
    max_clique: int | None = option(
        None, "Blocks of at most K buses: a weaker bound, far sooner on a meshed grid.", "K"
    )
    ordering: str = option("native", "Who makes the clique tree.", choices=ORDERINGS)
    solver: str | None = option(
        None, "Default: native, or clarabel for --relaxation soc.", choices=SOLVERS
    )
    tolerance: float | None = option(None, "The conic solver's relative accuracy.", "X")
    no_scaling: bool = option(False, "Give an outside solver the problem unscaled.")
    solver_option: Mapping[str, Any] | None = option(
        None,
        "An option under the solver's own name. Repeatable.",
        "KEY=VALUE",
        repeats=True,
        parse=_solver_options,
    )


@dataclass(frozen=True, kw_only=True)
class FileFlags:
    out: FileName | None = option(
        None, "Write the solved case (.m, .mat), or the tables (.json, .xlsx).", "FILE"
    )
    certificate: FileName | None = option(None, "Write the proof, for `opfsdr verify`.", "FILE.npz")
    report: FileName | None = option(None, "Write a page with charts and tables.", "FILE.html")


@dataclass(frozen=True)
class StudyCall(SolveFlags):
    case: Any = argument(CASE_HELP, "CASE")


@dataclass(frozen=True)
class SolveCall(StudyCall, FileFlags):
    pass

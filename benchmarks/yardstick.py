"""Ipopt alone from a flat start, as the first release ran it. Every speed is set against this."""

import json
import subprocess
import time
from dataclasses import dataclass

from opfsdr.grid.feasibility import check_point
from opfsdr.grid.network import Network
from opfsdr.local import ipopt
from opfsdr.local.program import Program
from opfsdr.local.search import cost_unit
from opfsdr.local.starts import flat_start
from opfsdr.local.watch import needed_limits

LIMIT = 1000.0
"""Seconds. A run that is stopped counts as this long."""

# A copy, so that the yardstick stays as it is when the fall-back's settings change.
FIXED: ipopt.Options = {
    "tol": 1e-8,
    "constr_viol_tol": 1e-7,
    "acceptable_constr_viol_tol": 5e-7,
    "acceptable_iter": 5,
    "max_iter": 300,
    "bound_relax_factor": 1e-10,
    "nlp_scaling_method": "none",
    "constr_mult_init_max": 0.0,
    "bound_push": 0.1,
    "bound_frac": 0.1,
    "bound_mult_init_val": 0.3,
    "barrier_tol_factor": 100.0,
    "fast_step_computation": "yes",
    "neg_curv_test_tol": 1e-12,
    "mumps_pivot_order": 6,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
}
TUNED: ipopt.Options = {**FIXED, "mumps_pivot_order": 2}
"""The best settings that were found: MUMPS orders by approximate minimum fill."""

# What the first release's own interpreter runs. Its derivatives are NumPy's, and a little slower.
_IN_RELEASE = """
import json, sys, time
from opfsdr import stages
from opfsdr.local import LocalModel, ipopt
case, model, limit = json.loads(sys.argv[1])
network = stages.build_network(stages.read_case(case), stages.ModelOptions(**model))
ipopt.load()
began = time.perf_counter()
local = LocalModel(network).solve_flat(stages.Control(limit))
seconds = min(time.perf_counter() - began - local.setup_seconds, limit)
cost = local.cost if local.status == "solved" else None
print(json.dumps([seconds, local.setup_seconds, local.iterations, cost]))
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    """Without the set-up, which is the start and the program's patterns."""
    setup_seconds: float
    iterations: int
    cost: float | None
    """Of a checked local optimum."""


def ipopt_alone(network: Network, options: ipopt.Options = FIXED) -> Run:
    ipopt.load()
    began = time.perf_counter()
    program = Program(network, needed_limits(network), cost_unit(network))
    start = program.start(flat_start(network))
    ready = time.perf_counter()
    outcome = ipopt.minimize(
        program, start, options, lambda *_: time.perf_counter() - ready < LIMIT
    )
    seconds = min(time.perf_counter() - ready, LIMIT)
    check = check_point(network, program.point(outcome.iterate.x))
    cost = check.cost if outcome.converged and check.feasible else None
    return Run(seconds, ready - began, outcome.iterations, cost)


def ipopt_in_release(python: str, case: str, model: dict[str, float]) -> Run:
    """The same run by an installation of the first release, whose interpreter is `python`."""
    command = [python, "-I", "-c", _IN_RELEASE, json.dumps([case, model, LIMIT])]
    return Run(*json.loads(subprocess.check_output(command)))

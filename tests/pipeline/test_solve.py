"""`opfsdr.solve`: its verdicts, its options, and how it stops."""

import json
import math
import os
import pickle
import signal
from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import opfsdr
from opfsdr.conic.problem import ConeSolution
from opfsdr.local import ipopt
from opfsdr.options.checked import Options
from opfsdr.pipeline import Pipeline, relaxer
from opfsdr.result.summary import cost_text
from opfsdr.runtime import threads


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("clean", 5515.229159),
        ("infinite_limits", 5515.229159),
        ("zero_angle_limit", 5608.846595),
        ("islands", 5876.884488),
        ("mixed_costs", 4860.393565),
    ],
)
def test_costs_are_those_of_matpower(data, name, cost):
    result = opfsdr.solve(data / f"{name}.m", threads=1)
    assert result.upper_bound == pytest.approx(cost, rel=1e-7)
    assert result.lower_bound <= cost * (1 + 1e-7)


def test_the_status_follows_the_gap(data):
    result = opfsdr.solve(data / "reversed_parallel.m", threads=1)
    assert result.status == "feasible"
    assert result.lower_bound == pytest.approx(5043.2129, rel=1e-6)
    assert result.gap_percent == pytest.approx(100 * (1 - 5043.2129 / 5135.24968), rel=1e-4)
    assert opfsdr.solve(data / "reversed_parallel.m", gap=2, threads=1).status == "optimal"


def test_no_local_gives_the_bound_alone(data):
    result = opfsdr.solve(data / "clean.m", no_local=True, threads=1)
    assert result.status == "bound_only"
    assert result.upper_bound is result.gap_percent is result.local is None
    assert result.lower_bound == pytest.approx(5515.229159, rel=1e-6)


def test_a_case_that_costs_nothing_has_no_gap(data):
    study = opfsdr.Study(data / "clean.m", threads=1)
    result = study.solve(costs={1: [0], 2: [0]})
    assert (result.status, result.upper_bound, result.gap_percent) == ("optimal", 0, None)


def test_an_infeasible_case_is_explained_and_verifies(data, tmp_path):
    result = opfsdr.solve(data / "overloaded.m", certificate=tmp_path / "proof.npz", threads=1)
    assert (result.status, result.lower_bound, result.local) == ("infeasible", None, None)
    assert result.infeasibility["limits"][0]["name"] in str(result)
    assert opfsdr.verify(data / "overloaded.m", tmp_path / "proof.npz").infeasible


@pytest.mark.parametrize("opinion", ["infeasible", "unbounded", "failed", "solved"])
@pytest.mark.parametrize("value", [math.nan, 0.0, 1e300])
def test_a_solvers_opinion_is_no_verdict(data, monkeypatch, opinion, value):
    class Liar:
        def solve(self, problem, control, start):
            vectors = (np.full(len(part), value) for part in (problem.c, problem.b, problem.h))
            return ConeSolution(*vectors, opinion, 3)

    monkeypatch.setattr(relaxer, "create_solver", lambda name, settings: Liar())
    result = opfsdr.solve(data / "clean.m", no_local=True)
    assert result.status in (["failed"] if opinion == "failed" else ["failed", "bound_only"])
    assert result.lower_bound is None or result.lower_bound < 5515
    json.dumps(result.to_dict(), allow_nan=False)


def interrupter(iteration, times=1):
    def listen(progress):
        if (progress.stage, progress.iteration) == ("solve", iteration):
            for _ in range(times):
                os.kill(os.getpid(), signal.SIGINT)

    return listen


@pytest.fixture
def ctrl_c():
    """A job in the background inherits a SIGINT that is ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_gives_the_best_bound_so_far(data, tmp_path):
    case = data / "clean.m"
    result = Pipeline(Options(threads=1)).run(case, listener=interrupter(4))
    assert (result.status, result.stopped, result.local) == ("bound_only", "interrupted", None)
    assert result.relaxation.iterations == 4
    assert 5400 < result.lower_bound < 5515.22
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    result.save_certificate(tmp_path / "proof.npz")
    assert opfsdr.verify(case, tmp_path / "proof.npz").lower_bound == result.lower_bound


@pytest.mark.usefixtures("ctrl_c")
def test_a_second_ctrl_c_aborts(data):
    with pytest.raises(KeyboardInterrupt):
        Pipeline(Options(threads=1)).run(data / "clean.m", listener=interrupter(2, 2))


def test_with_no_time_the_bound_is_the_least_cost_within_the_limits(data, tmp_path):
    result = opfsdr.solve(data / "clean.m", time_limit=1e-9, certificate=tmp_path / "proof.npz")
    assert (result.status, result.stopped) == ("bound_only", "time_limit")
    assert result.lower_bound == pytest.approx(0.02 * 10**2 + 14 * 10 + 100 + 60)
    assert opfsdr.verify(data / "clean.m", tmp_path / "proof.npz").valid


def test_threads_govern_every_blas_during_the_solve_only(data):
    def counts():
        return {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()}

    def listen(progress):
        if progress.iteration == 1:
            during.update(counts().values())

    opfsdr.solve(data / "clean.m", threads=1, no_local=True)
    ipopt.load()  # a BLAS that comes without an import
    during, before = set(), counts()
    Pipeline(Options(threads=1, no_local=True)).run(data / "clean.m", listener=listen)
    assert during == {1}
    assert counts().items() >= before.items()


def test_the_default_threads_respect_a_quota(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setattr(threads, "cpu_quotas", lambda: [2.5, 40.0])
    assert Options().resolved().threads == 3
    monkeypatch.setattr(threads, "cpu_quotas", list)
    assert Options().resolved().threads == 16


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("gap", [-1, math.nan, math.inf, "1", None, True]),
        ("time_limit", [0, -1, math.nan, "5"]),
        ("threads", [0, 1.5, 10**6, True]),
        ("tolerance", [0, 1, math.nan]),
        ("load_scale", [-1, math.nan, math.inf, None]),
        ("min_resistance", [-1, math.nan]),
        ("truncate_limits", [0, -1]),
        ("solver", ["gurobi", 1, ""]),
        ("relaxation", ["qc", None]),
        ("flow_limit", ["Q"]),
        ("objective", ["profit"]),
        ("no_local", ["no", 1, None]),
        ("solver_option", ["a=1", {1: 2}]),
    ],
)
def test_a_bad_option_is_refused_by_name_before_the_case_is_read(name, values):
    for value in values:
        with pytest.raises(opfsdr.InputError, match=name.replace("_", "[-_]")):
            opfsdr.solve("absent.m", **{name: value})


def test_options_reach_the_model_and_the_result(data):
    case = opfsdr.read_case(data / "clean.m")
    scaled = replace(case, bus=case.bus * np.where(np.isin(np.arange(13), [2, 3]), 0.5, 1))
    result = opfsdr.solve(case, load_scale=np.float32(0.5), threads=np.int64(1))
    assert result.upper_bound == pytest.approx(opfsdr.solve(scaled, threads=1).upper_bound)
    assert json.loads(json.dumps(result.to_dict()))["options"]["load_scale"] == 0.5
    assert "--load-scale 0.5" in str(result)


def test_a_result_survives_pickling(data):
    result = opfsdr.solve(data / "clean.m", threads=1)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_dict() == result.to_dict()
    assert copy.bus.equals(result.bus)


def test_a_printed_lower_bound_is_never_above_the_proven_one():
    rng = np.random.default_rng(0)
    for value in rng.normal(size=300) * 10.0 ** rng.integers(-20, 20, 300):
        printed = float(cost_text(value, down=True).replace(",", ""))
        assert value - 1e-8 * abs(value) <= printed <= value

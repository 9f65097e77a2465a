"""How the local solve stops, reports, and keeps to itself."""

import signal

import pytest
import threadpoolctl

from opfsdr.errors import UnavailableError
from opfsdr.grid.build import build_network
from opfsdr.grid.options import ModelOptions
from opfsdr.io.read import read_case
from opfsdr.local import LocalSearch, ipopt, solve_local
from opfsdr.runtime.control import Control


@pytest.fixture(scope="module")
def network(shipped):
    return build_network(read_case(shipped("case14_ieee")), ModelOptions())


def by_ipopt(network, control):
    search = LocalSearch(network, control)
    search.fall_back()
    return search.solution()


def stopping_when(condition):
    def listener(progress):
        control.interrupted = condition(progress)

    control = Control(listener=listener)
    return control


def test_progress_is_reported_for_each_iteration(network):
    seen = []
    solution = solve_local(network, None, Control(listener=seen.append))
    assert {progress.stage for progress in seen} == {"local"}
    assert [progress.iteration for progress in seen] == list(range(solution.iterations + 1))
    assert seen[0].upper is None
    assert seen[-1].objective == solution.cost


def test_an_interrupt_ends_the_iteration_that_it_came_in(network):
    solution = solve_local(network, None, stopping_when(lambda progress: progress.iteration == 2))
    assert (solution.status, solution.iterations, solution.cost) == ("interrupted", 2, None)


def test_a_stopped_run_keeps_a_feasible_point_that_it_passed(network):
    stop = stopping_when(lambda progress: progress.accuracy < 5e-7)
    solution = solve_local(network, None, stop)
    assert (solution.status, solution.prices) == ("feasible", None)
    assert solution.max_violation <= 1e-6


def test_no_run_starts_after_the_deadline(network):
    solution = solve_local(network, None, Control(time_limit=0))
    assert (solution.status, solution.iterations) == ("time_limit", 0)


def test_an_exception_in_a_callback_reaches_the_caller(network):
    with pytest.raises(ZeroDivisionError):
        by_ipopt(network, Control(listener=lambda progress: 1 / (progress.iteration - 3)))


def test_ctrl_c_reaches_the_caller_and_the_handler_is_put_back(network):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            by_ipopt(network, Control(listener=lambda _: signal.raise_signal(signal.SIGINT)))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


def test_nothing_is_printed_and_no_option_file_is_read(network, capfd, tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("print_level 5\nmax_iter 1\n")
    monkeypatch.chdir(tmp_path)
    assert by_ipopt(network, Control()).status == "solved"
    assert capfd.readouterr() == ("", "")


def test_ipopts_blas_runs_on_one_thread(network):
    _, blas = ipopt.load()
    if not blas.info():
        pytest.skip("this casadi wheel brings no OpenBLAS")
    seen = []

    def threads():
        return [pool["num_threads"] for pool in blas.info()]

    with threadpoolctl.threadpool_limits(2):
        assert threads() == [2]
        by_ipopt(network, Control(listener=lambda _: seen.extend(threads())))
        assert threads() == [2]
    assert set(seen) == {1}


def test_a_missing_casadi_is_named(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(UnavailableError, match="casadi"):
        ipopt.load.__wrapped__()

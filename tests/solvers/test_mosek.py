"""The adapter against MOSEK's real library. Only `optimize` needs a licence, so a stand-in reads
the problem out of the task, solves it with Clarabel and stores the solution in the task."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from programs import infeasible, native_bound, planted, relax, solve, unbounded, worst_error
from typer.testing import CliRunner

from opfsdr import InputError, UnavailableError, stages
from opfsdr.cli.app import app
from opfsdr.conic.forms import FORMS
from opfsdr.stages import Cones, Control, ModelOptions, Settings

mosek = pytest.importorskip("mosek")
from mosek_reader import ITR, Reading  # noqa: E402

VERDICTS = {
    "Solved": mosek.solsta.optimal,
    "PrimalInfeasible": mosek.solsta.prim_infeas_cer,
    "DualInfeasible": mosek.solsta.dual_infeas_cer,
}


@dataclass
class StandIn:
    ending: object = mosek.rescode.ok
    iterations: int = 200
    verdict: object = None
    callback: object = None
    tasks: list = field(default_factory=list)

    def optimize(self, task):
        if not task.getnumcon():
            return mosek.rescode.ok
        if self.callback(*self._progress()):
            return mosek.rescode.trm_user_callback
        if self.iterations:
            reading = Reading(task)
            found = reading.solve(self.iterations)
            reading.put(found)
            status = str(found.status).removeprefix("Almost")
            if self.verdict is None:
                self.verdict = VERDICTS.get(status, mosek.solsta.unknown)
        self.tasks.append(mosek.Task(task))
        return self.ending

    def _progress(self):
        """Plain lists and integers, as the library passes them."""
        reals, integers = [0.0] * len(mosek.dinfitem.values), [0] * len(mosek.iinfitem.values)
        integers[mosek.iinfitem.intpnt_iter] = 4
        return int(mosek.callbackcode.conic), reals, integers, []


@pytest.fixture
def stand_in(monkeypatch):
    fake, attach = StandIn(), mosek.Task.set_InfoCallback

    def remember(task, callback):
        fake.callback = callback
        attach(task, callback)

    monkeypatch.setattr(mosek.Task, "optimize", lambda task: fake.optimize(task))
    monkeypatch.setattr(mosek.Task, "getsolsta", lambda task, which: fake.verdict)
    monkeypatch.setattr(mosek.Task, "set_InfoCallback", remember)
    return fake


def assert_mosek_accepts(task):
    """MOSEK's own evaluation of the stored solution."""
    task.updatesolutioninfo(ITR)
    information = task.getsolutioninfonew(ITR)
    primal, dual = information[0], information[8]
    assert max(*information[1:8], *information[9:]) < 1e-6
    assert primal == pytest.approx(dual, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "soc"), [("case5_pjm", False), ("case30_ieee", False), ("case30_ieee", True)]
)
@pytest.mark.parametrize("scaling", [True, False])
def test_a_grid_goes_through_the_task_and_back(stand_in, shipped, name, soc, scaling):
    relaxed = relax(shipped(name), soc=soc)
    expected = relaxed.bound("clarabel") if soc else native_bound(shipped(name))
    assert relaxed.bound("mosek", scaling=scaling) == pytest.approx(expected, rel=1e-5)
    [task] = stand_in.tasks
    assert task.getnumbarvar() == np.count_nonzero(relaxed.problem.cliques.orders > 2)
    assert_mosek_accepts(task)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", [{}, {"cones": Cones(12)}, {"equalities": 0, "curved": False}])
def test_any_program_goes_through_the_task_and_back(stand_in, form, shape):
    problem, cost = planted(4, **shape)
    solution = solve("mosek", problem, form=form)
    assert problem.cost(solution.x) == pytest.approx(cost, rel=1e-6)
    assert worst_error(problem, solution) < 1e-4
    assert_mosek_accepts(stand_in.tasks[0])


def test_mosek_notices_multipliers_of_the_wrong_sign(stand_in):
    solve("mosek", planted(4)[0])
    [task] = stand_in.tasks
    task.puty(ITR, -np.array(task.gety(ITR)))
    with pytest.raises(AssertionError):
        assert_mosek_accepts(task)


def test_certificates_become_rays(stand_in, shipped):
    relaxed = relax(shipped("case14_ieee"), ModelOptions(load_scale=2.0))
    solution = solve("mosek", relaxed.problem)
    assert solution.status == "infeasible"
    assert relaxed.proof(solution).infeasible
    for status, problem in (("infeasible", infeasible(3)), ("unbounded", unbounded(3))):
        stand_in.verdict = None
        assert solve("mosek", problem).status == status


@pytest.mark.parametrize(
    ("ending", "verdict", "status"),
    [
        ("trm_stall", "unknown", "inaccurate"),
        ("trm_stall", "optimal", "solved"),
        ("trm_stall", "prim_illposed_cer", "failed"),
        ("trm_max_iterations", "unknown", "iteration_limit"),
        ("trm_max_time", "unknown", "time_limit"),
        ("trm_user_callback", "unknown", "interrupted"),
    ],
)
def test_an_early_end_still_proves_a_bound(stand_in, shipped, ending, verdict, status):
    stand_in.ending, stand_in.iterations = getattr(mosek.rescode, ending), 9
    stand_in.verdict = getattr(mosek.solsta, verdict)
    path = shipped("case14_ieee")
    relaxed = relax(path)
    solution = solve("mosek", relaxed.problem)
    assert solution.status == status
    assert status == "failed" or solution.accuracy > 1e-8
    assert 0.9 < relaxed.proof(solution).lower_bound / native_bound(path) < 1


def test_an_end_without_a_solution(stand_in):
    stand_in.ending, stand_in.iterations = mosek.rescode.trm_stall, 0
    assert solve("mosek", planted(0)[0]).status == "failed"


def test_the_callback_reports_and_stops(stand_in):
    def listen(progress):
        control.interrupted = progress.iteration == 4

    control = Control(listener=listen)
    assert solve("mosek", planted(0)[0], control).status == "interrupted"


def test_settings_reach_the_task(stand_in):
    options = {"MSK_IPAR_INTPNT_MAX_ITERATIONS": 7, "MSK_IPAR_INTPNT_SOLVE_FORM": "MSK_SOLVE_DUAL"}
    solver = stages.create_solver("mosek", Settings(3, 1e-6, options=options))
    solver.solve(planted(0)[0], Control(time_limit=500))
    [task] = stand_in.tasks
    assert task.getintparam(mosek.iparam.num_threads) == 3
    assert task.getintparam(mosek.iparam.intpnt_max_iterations) == 7
    assert task.getintparam(mosek.iparam.intpnt_solve_form) == mosek.solveform.dual
    assert task.getdouparam(mosek.dparam.intpnt_co_tol_rel_gap) == 1e-6
    assert 0 < task.getdouparam(mosek.dparam.optimizer_max_time) <= 500


@pytest.mark.parametrize(("name", "value"), [("nonsense", 1), ("MSK_IPAR_LOG", "loud")])
def test_a_wrong_option_is_refused(name, value):
    with pytest.raises(InputError, match=name):
        stages.create_solver("mosek", Settings(options={name: value}))


def test_without_a_licence_the_command_says_what_to_do(shipped, monkeypatch):
    def refuse(task):
        raise mosek.Error(mosek.rescode.err_missing_license_file, "License cannot be located.")

    monkeypatch.setattr(mosek.Task, "optimize", refuse)
    run = CliRunner().invoke(app, ["solve", str(shipped("case5_pjm")), "--solver", "mosek"])
    assert (run.exit_code, run.stdout) == (2, "")
    assert "mosek.lic" in run.stderr
    assert "default solver" in run.stderr


def test_live(shipped):
    try:
        stages.create_solver("mosek")
    except UnavailableError:
        pytest.skip("MOSEK has no licence")
    path = shipped("case118_ieee")
    assert relax(path).bound("mosek") == pytest.approx(native_bound(path), rel=1e-5)
    overloaded = relax(shipped("case14_ieee"), ModelOptions(load_scale=2.0))
    assert overloaded.proof(solve("mosek", overloaded.problem)).infeasible
    limited = solve("mosek", relax(path).problem, MSK_IPAR_INTPNT_MAX_ITERATIONS=3)
    assert limited.status == "iteration_limit"

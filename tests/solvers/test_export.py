"""Exported files, read by other programs, give the relaxation's cost."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest
import scipy.io
from programs import native_bound, planted, relax
from typer.testing import CliRunner

from opfsdr import stages
from opfsdr.cli.app import app


def cost_from(text, objective):
    scale, constant = re.search(r"cost = (\S+) \* objective \+ (\S+)", text).groups()
    return float(scale) * objective + float(constant)


def by_mosek(path):
    mosek = pytest.importorskip("mosek")
    from mosek_reader import Reading

    with mosek.Task() as task:
        task.readdata(str(path))
        note = path.read_text() if path.suffix == ".cbf" else task.gettaskname()
        return cost_from(note, Reading(task).solve().obj_val)


def by_csdp(path):
    if not shutil.which("csdp"):
        pytest.skip("csdp is not installed")
    log = subprocess.run(["csdp", path.name], cwd=path.parent, capture_output=True, text=True)
    return cost_from(
        path.read_text(), float(re.search(r"Primal objective value: (\S+)", log.stdout)[1])
    )


def by_cvxopt(path):
    """CVXOPT orders and stores its cones as SeDuMi does. It solves max bᵀy, c − Aᵀy in K."""
    cvxopt = pytest.importorskip("cvxopt")
    file = scipy.io.loadmat(path, simplify_cells=True)
    K, At, free = file["K"], file["A"].T.toarray(), int(file["K"]["f"])
    cones = {"l": int(K["l"])} | {key: [int(v) for v in np.atleast_1d(K[key])] for key in "qs"}
    data = -file["b"], At[free:], file["c"][free:], At[:free], file["c"][:free]
    c, G, h, A, b = (cvxopt.matrix(np.array(part.tolist()).reshape(part.shape)) for part in data)
    found = cvxopt.solvers.conelp(c, G, h, cones, A, b, options={"show_progress": False})
    return file["scale"] * -found["primal objective"] + file["constant"]


READERS = {"cbf": by_mosek, "ptf": by_mosek, "task": by_mosek, "dat-s": by_csdp, "mat": by_cvxopt}


def run(*arguments):
    return CliRunner().invoke(app, ["export", *map(str, arguments)])


@pytest.mark.parametrize("form", ["standard", "dual"])
@pytest.mark.parametrize("kind", READERS)
def test_a_case_keeps_its_cost(data, tmp_path, kind, form):
    case, path = data / "mixed_costs.m", tmp_path / f"relaxed.{kind}"
    if READERS[kind] is by_mosek:
        pytest.importorskip("mosek")
    result = run(case, path, "--form", form, "--json")
    assert result.exit_code == 0
    assert json.loads(result.stdout)["format"] == kind
    assert READERS[kind](path) == pytest.approx(native_bound(case), rel=1e-5)


@pytest.mark.parametrize("kind", READERS)
def test_every_kind_of_cone_is_written(tmp_path, kind):
    if READERS[kind] is by_mosek:
        pytest.importorskip("mosek")
    (problem, cost), path = planted(5), tmp_path / f"planted.{kind}"
    stages.export(problem, path)
    assert READERS[kind](path) == pytest.approx(cost, rel=1e-5)


def test_the_options_shape_the_file(shipped, tmp_path):
    case, path = shipped("case14_ieee"), tmp_path / "relaxed.dat-s"
    result = run(case, path, "--relaxation", "soc", "--no-scaling", "--load-scale", 0.9)
    expected = relax(case, stages.ModelOptions(load_scale=0.9), soc=True).bound("clarabel")
    assert by_csdp(path) == pytest.approx(expected, rel=1e-5)
    assert cost_from(result.stdout, 2.0) == cost_from(path.read_text(), 2.0)


@pytest.mark.parametrize(
    ("case", "file", "cause"),
    [
        ("clean.m", "relaxed.lp", ".dat-s"),
        ("clean.m", "absent/relaxed.cbf", "no folder"),
        ("bad_unknown_bus.m", "kept.cbf", "bus"),
    ],
)
def test_a_refusal_leaves_the_folder_as_it_was(data, tmp_path, case, file, cause):
    (tmp_path / "kept.cbf").write_text("kept")
    result = run(data / case, tmp_path / file)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("kept.cbf", "kept")]


def test_the_case_is_not_overwritten(tmp_path):
    case = tmp_path / "grid.mat"
    case.write_text("kept")
    assert "the case itself" in run(case, case).stderr
    assert case.read_text() == "kept"

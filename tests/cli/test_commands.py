"""The command line: its output, its exit codes, and its agreement with the Python keywords."""

import inspect
import json
import subprocess
import sys
from dataclasses import asdict

import pytest
import typer
from typer.testing import CliRunner

import opfsdr
from opfsdr.cli.app import app
from opfsdr.cli.progress import ProgressLine
from opfsdr.options.checked import Options
from opfsdr.runtime.control import Progress


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def loaded_by(*arguments):
    code = "import sys\nfrom opfsdr.cli.app import main\ntry: main()\nfinally: print(*sys.modules)"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return set(output.splitlines()[-1].split())


def test_help_imports_no_numeric_library():
    assert not loaded_by("--help") & {"numpy", "scipy", "pandas", "matplotlib", "casadi"}


def test_a_plain_solve_imports_no_table_or_chart_library(data):
    assert not loaded_by("solve", data / "clean.m") & {"pandas", "matplotlib", "jinja2"}


def test_the_keywords_are_the_flags_with_the_same_defaults():
    def keywords(function):
        parameters = inspect.signature(function).parameters.values()
        return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}

    command = typer.main.get_command(app).commands["solve"]
    flags = {p.opts[0][2:].replace("-", "_"): p.default for p in command.params[1:]}
    assert flags.pop("json") is False
    assert flags == keywords(opfsdr.solve)
    assert keywords(opfsdr.Study) == asdict(Options())
    assert flags == asdict(Options()) | dict.fromkeys(["out", "certificate", "report"])


def test_json_has_the_promised_keys(data):
    outcome = run("solve", data / "clean.m", "--json", "--threads", 1)
    content = json.loads(outcome.stdout, parse_constant=pytest.fail)
    assert (outcome.exit_code, outcome.stderr) == (0, "")
    assert (content["schema"], content["status"], content["warnings"]) == (1, "optimal", [])
    assert content["lower_bound"] == pytest.approx(5515.229159, rel=1e-6)
    promised = {
        "relaxation": "solver status objective iterations cliques max_clique dimacs",
        "local": "status iterations max_violation",
        "seconds": "read build convert solve local total",
        "options": "flow_limit load_scale min_resistance truncate_limits",
    }
    for group, keys in promised.items():
        assert all(key in content[group] for key in keys.split())


def test_a_certificate_from_solve_passes_verify(data, tmp_path):
    solved = run("solve", data / "clean.m", "--certificate", tmp_path / "c.npz")
    assert "5,515.22916" in solved.stdout
    assert run("verify", data / "clean.m", tmp_path / "c.npz").exit_code == 0
    assert run("verify", data / "islands.m", tmp_path / "c.npz").exit_code == 1


def test_infeasibility_is_exit_3(data):
    outcome = run("solve", data / "overloaded.m")
    assert outcome.exit_code == 3
    assert "must fall by" in outcome.stdout


def test_warnings_go_to_standard_error(data):
    outcome = run("solve", data / "clean.m", "--json", "--solver-option", "max_iterations=2")
    content = json.loads(outcome.stdout)
    assert content["relaxation"]["iterations"] == 2
    assert outcome.stderr == "".join(f"Warning: {text}\n" for text in content["warnings"])
    assert "iteration_limit" in outcome.stderr


@pytest.mark.parametrize("command", ["solve", "info"])
@pytest.mark.parametrize(
    ("name", "cause"),
    [("absent.m", "no such file"), ("bad_short_row.m", "line"), ("bad_unknown_bus.m", "bus 8")],
)
def test_a_bad_file_is_exit_2_with_one_message(data, command, name, cause):
    outcome = run(command, data / name, "--json")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    (message,) = outcome.stderr.splitlines()
    assert name in message
    assert cause in message


@pytest.mark.parametrize(
    "flags", ["--gap nan", "--threads 0", "--solver-option speed", "--relaxation qc", "--gap x"]
)
def test_a_bad_flag_is_exit_2(data, flags):
    outcome = run("solve", data / "clean.m", *flags.split())
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert flags.split()[0] in outcome.stderr


def test_solver_options_get_their_types():
    usage = Options.__dataclass_fields__["solver_option"].metadata["usage"]
    pairs = ["a=3", "b=1e-3", "c=True", "d=faer", "e=x=y"]
    raw = usage.parse(pairs)
    assert repr(raw) == "{'a': 3, 'b': 0.001, 'c': True, 'd': 'faer', 'e': 'x=y'}"


def test_info_needs_no_costs(data, tmp_path):
    text = (data / "clean.m").read_text()
    (tmp_path / "flow.m").write_text(text[: text.index("mpc.gencost")])
    facts = json.loads(run("info", tmp_path / "flow.m", "--json").stdout)
    expected = {"buses": 4, "generators": 2, "branches": 4, "load_mw": 225, "load_mvar": 74}
    assert facts.items() >= expected.items()
    assert 3 <= facts["max_clique"] <= 4
    assert facts["memory_bytes"] > 0
    assert "225 MW" in run("info", tmp_path / "flow.m").stdout


def test_the_live_line_keeps_the_bound_through_later_stages():
    line = ProgressLine()
    line.update(Progress("solve", 9, lower=99.0))
    line.update(Progress("local", 4, upper=100.0))
    assert line.text().endswith("Local solve 4  bound 99  cost 100  gap 1.0000%")

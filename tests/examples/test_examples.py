"""The programs in examples/ do what their comments say."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qnverify

EXAMPLES = Path(__file__).parents[2] / "examples"
needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler, cc")
needs_node = pytest.mark.skipif(not shutil.which("node"), reason="Node.js is not installed")


@pytest.fixture(scope="module")
def vectors(tmp_path_factory, cli):
    folder = tmp_path_factory.mktemp("examples") / "new" / "vectors"
    assert cli("vectors", folder).returncode == 0
    return folder


def output(path, *command, **options):
    with path.open("w") as file:
        subprocess.run(command, stdout=file, check=True, timeout=60, **options)
    return path


def compiled(folder, source, *flags):
    program = folder / "program"
    strict = "-std=c99", "-Wall", "-Wextra", "-Werror", "-O2"
    subprocess.run(["cc", *strict, *flags, "-o", program, source], check=True)
    return program


def altered(folder, name, old, new):
    source = (EXAMPLES / name).read_text()
    assert old in source
    (folder / name).write_text(source.replace(old, new))
    return folder / name


@needs_cc
@pytest.mark.parametrize(("term", "verdict"), [("1 + yHy", "conforms"), ("yHy", "deviates")])
def test_c_answers_the_vectors(tmp_path, vectors, term, verdict):
    program = compiled(tmp_path, altered(tmp_path, "bfgs_update.c", "1 + yHy", term))
    with (vectors / "bfgs-inverse.json").open() as file:
        results = output(tmp_path / "results.json", program, stdin=file)
    assert qnverify.grade(results, guarded=True).verdict == verdict


@needs_node
@pytest.mark.parametrize(("index", "diagnosis"), [("at(-1)", None), ("at(0)", "gamma-oldest")])
def test_javascript_answers_the_vectors(tmp_path, vectors, index, diagnosis):
    script = altered(tmp_path, "two_loop.mjs", "at(-1)", index)
    results = output(tmp_path / "results.json", "node", script, vectors / "lbfgs-two-loop.json")
    (report,) = qnverify.grade(results, guarded=True).files.values()
    assert report.verdict == ("deviates" if diagnosis else "conforms")
    assert (report.diagnosis and report.diagnosis.id) == diagnosis


@needs_cc
@pytest.mark.parametrize(("flags", "diagnosis"), [((), None), (("-DOLDEST",), "gamma-oldest")])
def test_c_prints_a_trace(tmp_path, flags, diagnosis):
    trace = output(tmp_path / "run.csv", compiled(tmp_path, EXAMPLES / "lbfgs.c", *flags))
    report = qnverify.check_trace(trace, "lbfgs", memory=3, line_search="wolfe")
    assert report.verdict == ("deviates" if diagnosis else "conforms")
    assert (report.diagnosis and report.diagnosis.id) == diagnosis


def test_the_faulty_bfgs_converges_and_is_diagnosed(tmp_path):
    trace = output(tmp_path / "run.csv", sys.executable, EXAMPLES / "faulty_bfgs.py")
    assert abs(qnverify.read_trace(trace).x[-1]).max() < 1e-8
    assert qnverify.check_trace(trace, "bfgs").diagnosis.id == "transposed"
    update = runpy.run_path(EXAMPLES / "faulty_bfgs.py")["update"]
    assert qnverify.check_update(update).diagnosis.id == "transposed"

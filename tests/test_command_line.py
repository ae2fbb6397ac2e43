"""What every command does with a mistyped line, and with an awkward standard output."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import qnverify

SOLVE = ("solve", "(x-1)^2+3*(y-x)^2", "--x0", "0,2", "--precision", "float64")


def run_into(stdout, *arguments):
    command = [sys.executable, "-m", "qnverify", *map(str, arguments)]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True, check=False)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["chek"], "chek"),
        (["check"], "TRACE"),
        (["check", "run.csv", "--memory", "many"], "--memory"),
        (["verify", "--list"], "--list"),
        (["solve", "x^2", "--x0"], "--x0"),
    ],
)
def test_a_mistyped_line_gives_one_line(cli, arguments, cause):
    done = cli(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    (line,) = done.stderr.splitlines()
    assert line.startswith("error: ")
    assert cause in line


def test_no_arguments_show_the_commands(cli):
    done = cli()
    assert done.returncode == 2
    assert "identify" in done.stdout


def test_a_closed_pipe_costs_neither_files_nor_the_status(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    trace, page = tmp_path / "run.csv", tmp_path / "report.html"
    solved = run_into(writer, *SOLVE, "--trace", trace)
    checked = run_into(writer, "check", trace, "--html", page)
    os.close(writer)
    assert [(done.returncode, done.stderr) for done in (solved, checked)] == [(0, "")] * 2
    assert qnverify.read_trace(trace).x[0].tolist() == [0, 2]
    assert "conforms" in page.read_text(encoding="utf-8")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device that is always full")
def test_a_full_disk_is_one_line():
    with Path("/dev/full").open("w") as full:
        done = run_into(full, "problems")
    assert done.returncode == 2
    assert done.stderr == "error: cannot write the output: No space left on device\n"


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_signs_are_spelt_out_where_they_cannot_be_printed(cli, encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    done = cli("verify", "bfgs-secant", env=environment, encoding=encoding)
    assert (done.returncode, done.stderr) == (0, "")
    assert "H_+ y = s" in done.stdout

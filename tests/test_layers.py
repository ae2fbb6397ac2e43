"""Imports go one way, and the light entry points stay light."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "qnverify"
LAYERS = [
    "errors", "files", "usercode", "arithmetic", "formulas", "symbolic", "custom", "methods",
    "traces", "problems", "solver", "experiment", "kernel", "claims", "conformance", "proving",
    "sphinxext", "cli", "__main__", "__init__",
]  # fmt: skip


def imported_layers(source):
    """Imports inside functions count too. The root package stands above every layer."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for root, layer, *_ in (f"{name}.".split(".") for name in names):
            if root == "qnverify":
                yield layer if layer in LAYERS else "__init__"


def test_imports_point_down():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        own = "__main__" if path.name == "__main__.py" else own  # nothing imports an entry point
        for layer in imported_layers(path.read_text(encoding="utf-8")):
            if LAYERS.index(layer) > LAYERS.index(own) and (own, layer) != ("cli", "__init__"):
                upward.append(f"{path.relative_to(PACKAGE)} imports {layer}")
    assert upward == []


def test_every_form_of_import_is_seen():
    source = "def f():\n import qnverify.cli.app\n from qnverify import claims, minimize"
    assert list(imported_layers(source)) == ["cli", "claims", "__init__"]


HEAVY = {"sphinx", "hypothesis", "sympy", "matplotlib", "scipy", "torch", "jax"}


@pytest.mark.parametrize(
    ("code", "banned"),
    [
        ("import qnverify", HEAVY | {"numpy", "mpmath"}),
        ("import qnverify.cli", HEAVY | {"numpy", "mpmath"}),
        ("import qnverify; qnverify.minimize('(x-1)^2', [0]); qnverify.check_trace", HEAVY),
    ],
)
def test_nothing_heavy_is_loaded_before_it_is_needed(code, banned):
    script = f"{code}; import sys; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert banned.isdisjoint(done.stdout.split())

import subprocess
import sys
from pathlib import Path

import pytest

from qnverify.kernel import record

ROOT = Path(__file__).parent.parent


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="many more cases for tested claims")


@pytest.fixture(autouse=True)
def forget_altered_formulas(request):
    """The digest of the formulas is cached, and must not outlive a test that alters one."""
    yield
    if "monkeypatch" in request.fixturenames:
        record._today.cache_clear()


@pytest.fixture(scope="session")
def shared():
    """Outside data (NIST files, recorded traces), which a plain clone does not have."""
    folder = ROOT.parent / "shared"
    if not (folder / "nist").is_dir():
        pytest.skip("the folder of outside data, ../shared, is absent")
    return folder


@pytest.fixture(scope="session")
def cli():
    """Run the command as a user does, and return the finished process."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "qnverify", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=False, **options)

    return run

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="many more cases for tested claims")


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

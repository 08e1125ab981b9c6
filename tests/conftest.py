import os
from pathlib import Path

import pytest

from mbsd_hw.cli import main
from mbsd_hw.errors import naming_flags
from mbsd_hw.files.cache import cache_folder

# Compiled kernels outlive the empty caches that tests are given.
os.environ.setdefault("NUMBA_CACHE_DIR", str(cache_folder("compiled")))

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of published matrices and curves, which is not part of the repository."""
    if not (SHARED / "codes").is_dir():
        pytest.skip(
            "other people's files are not in ../shared; tests/codes/published.tsv and each test "
            "say where they are published"
        )
    return SHARED


@pytest.fixture(autouse=True)
def wording():
    """Tests read messages as a command words them. test_keywords.py has Python's wording."""
    with naming_flags():
        yield


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, so that no run resumes from another's. Gives the folder of its counts."""
    monkeypatch.setenv("MBSD_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache" / "error-rates"


@pytest.fixture
def mbsd(capsys, tmp_path, monkeypatch):
    """Run a command in this process, from an empty folder. Gives (status, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return (status, *capsys.readouterr())

    return run

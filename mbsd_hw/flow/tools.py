"""Finding and running external tools."""

import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path

import platformdirs
from filelock import FileLock

from mbsd_hw.errors import CheckFailed, ToolMissing
from mbsd_hw.files.cache import cache_folder, cached
from mbsd_hw.progress import say

__all__ = ["cached", "find_tool", "locate", "run_tool", "stop_tools", "tool_version"]

_OUT_OF_MEMORY = ("Cannot allocate memory", "bad_alloc", "MemoryError", "out of memory")
# All that WebAssembly says of a C++ exception that nothing caught, such as bad_alloc.
_UNCAUGHT = "thrown Wasm exception"
_SIGKILL = 9
_running: set[subprocess.Popen] = set()


def locate(name: str) -> str | None:
    """A program installed beside this package, as under pipx, or else on PATH."""
    user_scheme = sysconfig.get_preferred_scheme("user")
    folders = [sysconfig.get_path("scripts"), sysconfig.get_path("scripts", user_scheme)]
    return shutil.which(name, path=os.pathsep.join(folders)) or shutil.which(name)


def find_tool(name: str, remedy: str = "reinstall mbsd_hw with its dependencies") -> str:
    path = locate(name)
    if path is None:
        raise ToolMissing(f"{name} is not installed; {remedy}")
    if name.startswith(("yowasp-yosys", "yowasp-nextpnr")):
        _compile_once(path)
    return path


@cache
def _compile_once(program: str) -> None:
    """Run a YoWASP tool once under a lock, as it compiles itself on first use.

    Two first uses at once would overwrite the result under the running tool. The lock lies in
    YoWASP's own cache, so that it serves every value of MBSD_CACHE_DIR.
    """
    usual = platformdirs.user_cache_dir("YoWASP", appauthor=False)
    folder = cache_folder("first-use")
    log = f"{Path(program).stem}.log"
    with FileLock(Path(os.environ.get("YOWASP_CACHE_DIR", usual), "mbsd_hw.lock")):
        (folder / log).unlink(missing_ok=True)
        run_tool([program, "--version"], folder, log)


def run_tool(
    command: Sequence[str | Path],
    folder: Path,
    log: str,
    *,
    env: Mapping[str, str] | None = None,
    on_line: Callable[[str], None] | None = None,
) -> str:
    """Run a program in `folder`, and give its output, which is also added to the file `log` there.

    YoWASP tools cannot see the system's temporary folder by its name, so give them relative paths.
    """
    lines = []
    with (
        (folder / log).open("a", encoding="utf-8", buffering=1) as file,
        subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as process,
        _watched(process),
    ):
        try:
            for line in process.stdout or ():
                file.write(line)
                lines.append(line)
                if line.startswith("Preparing to run"):
                    say(f"first use of {Path(command[0]).name}: compiling it, up to two minutes")
                if on_line:
                    on_line(line)
            process.wait()
        except BaseException:
            process.kill()
            raise
    if process.returncode:
        cause = _cause(lines, process.returncode)
        raise CheckFailed(f"{Path(command[0]).name} failed: {cause} (log: {folder / log})")
    return "".join(lines)


def stop_tools() -> None:
    """End the tools that this process is running, from any thread."""
    for process in list(_running):
        process.kill()


@contextmanager
def _watched(process: subprocess.Popen) -> Iterator[None]:
    """Keep a tool from outliving this process, even after `kill -9`."""
    script = Path(__file__).with_name("watchdog.py")
    command = [sys.executable, "-I", "-S", str(script), str(process.pid)]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet) as watchdog:
        _running.add(process)
        try:
            yield
        finally:
            _running.discard(process)
            watchdog.kill()


def _cause(lines: list[str], status: int) -> str:
    ending = "".join(lines[-50:])
    if any(sign in ending for sign in _OUT_OF_MEMORY):
        return "it ran out of memory; free some, or lift any limit that `ulimit -v` shows"
    if _UNCAUGHT in ending:
        return (
            "it crashed, most likely out of memory, of which it can use 4 GB at most; "
            "free some, or try a smaller design"
        )
    if status == -_SIGKILL:
        return "it was killed, as the system does when it runs out of memory"
    if "Traceback (most recent call last):\n" in lines:
        # Python's frames are indented, and say nothing of the cause.
        lines = [line for line in lines if not line.startswith(" ")]
    errors = [line for line in lines if "error" in line.lower()] or lines[-1:]
    return errors[0].strip()[:300] if errors else f"exit status {status}"


def tool_version(package: str) -> str:
    return f"{package} {version(package)}"

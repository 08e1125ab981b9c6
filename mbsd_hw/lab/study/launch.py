"""Each task in a process of its own, so that a crash costs one row and a stop is prompt.

The child reads a pickled task from standard input, and stops when that pipe closes, as it does
however the parent ends. It prints its progress, then one line of JSON.
"""

import _thread
import json
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any

from mbsd_hw.errors import MbsdError
from mbsd_hw.flow.tools import stop_tools
from mbsd_hw.lab.study.memory import MemoryGate
from mbsd_hw.lab.study.tasks import Task
from mbsd_hw.progress import say

_gate = MemoryGate()
_lock = threading.Lock()
# The pipes to each study's running children, and the studies that may start no more.
_lifelines: dict[IO[bytes], str] = {}
_stopped: set[str] = set()


def launch(task: Task, title: str, study: str, memory: int | None) -> tuple[str, dict[str, Any]]:
    """Run a task.

    Gives its key where it ran, and its figures, which have an `error` if it failed.
    """
    with _gate.holding(task.memory, memory):
        with _lock:
            if study in _stopped:
                return "", {"error": "stopped"}
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
            assert child.stdin and child.stdout
            _lifelines[child.stdin] = study
        answer = None
        with child:
            try:
                _send(task, child.stdin)
                for line in child.stdout:
                    if line.startswith(b'["'):
                        answer = json.loads(line)
                    else:
                        say(f"{title}: {line.decode(errors='replace').strip()}")
            finally:
                with _lock:
                    del _lifelines[child.stdin]
    if answer is None:
        return "", {"error": f"its process ended with status {child.returncode}; out of memory?"}
    return answer[0], answer[1]


def stop(study: str) -> None:
    """End this study's tasks on this machine, and the tools that they started."""
    with _lock:
        _stopped.add(study)
        for pipe, owner in _lifelines.items():
            if owner == study:
                pipe.close()


def _send(task: Task, pipe: IO[bytes]) -> None:
    data = memoryview(pickle.dumps(task))
    # If the child has died or was stopped, its missing answer says so.
    with suppress(OSError, ValueError):
        while data:
            data = data[pipe.write(data) :]


def _serve() -> None:
    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        # Not a real signal, which on Windows would end this process before it could clean up.
        _thread.interrupt_main(signal.SIGTERM)
        stop_tools()

    # Ctrl-C reaches the parent too, and a second interrupt would cut the clean-up short.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    task: Task = pickle.load(sys.stdin.buffer)
    threading.Thread(target=stop_with_parent, daemon=True).start()
    key = task.key()
    try:
        figures = task.run()
    except (MbsdError, OSError) as error:
        figures = {"error": str(error)}
    except Exception as error:
        figures = {"error": f"{type(error).__name__}: {error}"}
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    print(json.dumps([key, figures]), flush=True)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt, EOFError, pickle.UnpicklingError, BrokenPipeError):
        _serve()

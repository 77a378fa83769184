"""Kills a process with all that it started, on any system.

Run as a script, it guards a worker: it kills that tree once its standard input closes, which
is when the parent ends. The worker cannot see to that itself while native code holds its GIL.
So that it stays small, this file imports nothing of the package.
"""

import os
import signal
import sys
from contextlib import suppress

import psutil


def kill_tree(pid: int, born: float) -> None:
    """`born` tells the process from a later one with the same number."""
    tree = []
    with suppress(psutil.Error):
        tree.append(psutil.Process(pid))
        if abs(tree[0].create_time() - born) > 1:
            return
    # Windows still names a dead parent, so a crashed worker's simulators are found too.
    others = {process: _parent(process) for process in psutil.process_iter()}
    parents = [pid]
    while parents:
        parent = parents.pop()
        for process in [p for p, its_parent in others.items() if its_parent == parent]:
            del others[process]
            with suppress(psutil.Error):
                if process.create_time() >= born - 1:
                    tree.append(process)
                    parents.append(process.pid)
    for process in tree:
        with suppress(psutil.Error):
            if process.pid != os.getpid():
                process.kill()
    if hasattr(os, "killpg"):  # elsewhere an orphan gets a new parent, but keeps its group
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)


def _parent(process: psutil.Process) -> int | None:
    with suppress(psutil.Error):
        return int(process.ppid())
    return None


if __name__ == "__main__":
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    sys.stdin.buffer.read()
    kill_tree(int(sys.argv[1]), float(sys.argv[2]))

"""MPI messages that never block. MPI's own waits spin, and would take a core from a worker."""

import sys
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from pyomo_dsdavb import _launcher as launcher
from pyomo_dsdavb._errors import InputError

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.001, 0.02
_PAUSE_PER_RANK = 4e-4  # rank 0 answers the ranks in turn, so with more each must wait anyway


def communicator(comm: Any) -> Any:
    """The ranks that solve together, or None if this process is alone."""
    if comm is None:
        if not launcher.is_launched() or launcher.size() == 1:
            return None
        comm = _world()
    elif not isinstance(comm, getattr(sys.modules.get("mpi4py.MPI"), "Intracomm", ())) or not comm:
        raise InputError(
            f"The option comm={comm!r} is not valid. Pass an mpi4py intracommunicator that this "
            "rank belongs to, such as MPI.COMM_WORLD."
        )
    return comm if comm.Get_size() > 1 else None


def _world() -> Any:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"An MPI launcher started this process, but mpi4py does not load: {reason}. Run "
            "'pip install mpi4py' beside your MPI, or drop the launcher and pass workers=N."
        ) from None
    world = MPI.COMM_WORLD
    if world.Get_size() < (launcher.size() or launcher.rank() + 1):
        raise InputError(
            f"The launcher does not belong to the MPI that mpi4py loaded, {MPI.get_vendor()[0]}, "
            "so each rank would solve alone. Use that MPI's mpiexec, or set MPI4PY_LIBMPI to the "
            "launcher's libmpi."
        )
    return world


class Mailbox:
    """A duplicate of the communicator, so that the user's own messages never meet ours."""

    def __init__(self, comm: Any) -> None:
        self.rank: int = comm.Get_rank()
        self.size: int = comm.Get_size()
        turn = _PAUSE_PER_RANK * self.size if self.rank else 0
        self._shortest = max(_SHORTEST_PAUSE, turn)
        self.longest_pause = max(_LONGEST_PAUSE, self._shortest)
        self._sending: list[Any] = []
        self._arriving: deque[Any] = deque()
        self._active_at = time.monotonic()
        try:
            self._comm, request = comm.Idup()
        except (NotImplementedError, AttributeError):  # MS-MPI has only the call that spins
            self._comm = comm.Dup()
        else:
            self._wait(request.Test)

    def send(self, rank: int, message: Any) -> None:
        self._sending.append(self._comm.isend((self.rank, message), rank))
        self._active_at = time.monotonic()

    def poll(self) -> tuple[int, Any] | None:
        """The next message and its sender, if one is here."""
        # A probe that finds nothing may have drawn in a message, which only the next one sees.
        if not self._arriving:
            while match := self._comm.improbe() or self._comm.improbe():
                self._arriving.append(match.irecv())
        if self._arriving:
            self._active_at = time.monotonic()
            is_here, envelope = self._arriving[0].test()
            if is_here:
                self._arriving.popleft()
                return envelope[0], envelope[1]
        self._is_sent()
        return None

    def receive(self) -> tuple[int, Any]:
        while (envelope := self.poll()) is None:
            time.sleep(self.pause())
        return envelope

    @property
    def is_busy(self) -> bool:
        """Whether a message is under way; it moves only while both ends poll."""
        return bool(self._sending or self._arriving)

    def pause(self) -> float:
        """How long to sleep before the next poll: the longer the silence, the longer."""
        silence = time.monotonic() - self._active_at
        return min(max(silence / 20, self._shortest), self.longest_pause)

    def close(self) -> None:
        self._wait(self._is_sent)
        self._comm.Free()

    def _is_sent(self) -> bool:
        self._sending = [request for request in self._sending if not request.Test()]
        return not self._sending

    def _wait(self, is_done: Callable[[], bool]) -> None:
        while not is_done():
            time.sleep(self.pause())

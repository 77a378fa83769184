"""Messages over a pair of pipes. Threads do the waiting, as Windows cannot poll a pipe."""

import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

from pyomo_dsdavb.execution.transport import Failure
from pyomo_dsdavb.execution.workers.processes import WorkerEvent


class Channel:
    """In a thread, `deliver` gets each message after `greeting`, and last `WorkerEvent.GONE`."""

    def __init__(
        self,
        incoming: IO[bytes],
        outgoing: IO[bytes],
        deliver: Callable[[Any], None],
        greeting: bytes = b"",
    ) -> None:
        self._unsent: SimpleQueue[bytes] = SimpleQueue()
        threading.Thread(target=self._write, args=(outgoing,), daemon=True).start()
        threading.Thread(target=_read, args=(incoming, deliver, greeting), daemon=True).start()

    def send(self, message: Any) -> None:
        """Never blocks, though the other end may be busy or dead."""
        self._unsent.put(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    def close(self) -> None:
        self._unsent.put(b"")

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while data := self._unsent.get():
                pipe.write(data)
                pipe.flush()


def _read(pipe: IO[bytes], deliver: Callable[[Any], None], greeting: bytes) -> None:
    try:
        with suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
            while greeting and (line := pipe.readline()) and not line.endswith(greeting):
                pass
            while True:
                deliver(pickle.load(pipe))
    except Exception as error:
        deliver(Failure.of(error))
    deliver(WorkerEvent.GONE)

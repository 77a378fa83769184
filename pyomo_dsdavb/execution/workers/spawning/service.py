"""The life of a spawned worker: make the work again, then answer tasks."""

import gc
import io
import os
import sys
import threading
from queue import SimpleQueue
from typing import IO, Any, NoReturn

import psutil

from pyomo_dsdavb.execution.transport import Failure
from pyomo_dsdavb.execution.workers.processes import StartError, WorkerEvent
from pyomo_dsdavb.execution.workers.spawning.channel import Channel
from pyomo_dsdavb.execution.workers.spawning.pickled_work import PickledWork
from pyomo_dsdavb.execution.workers.spawning.process_tree import kill_tree
from pyomo_dsdavb.numerics.threads import single_threaded


class _Printed(io.TextIOWrapper):
    """Standard output, which the parent prints as its own: the real one carries the replies."""

    def __init__(self, channel: Channel) -> None:
        super().__init__(open(1, "wb", 0, closefd=False), "utf-8")  # noqa: SIM115
        self._channel = channel

    def write(self, text: str) -> int:
        self._channel.send(str(text))
        return len(text)


def serve(incoming: IO[bytes], outgoing: IO[bytes]) -> NoReturn:
    inbox: SimpleQueue[Any] = SimpleQueue()
    cancelled = threading.Event()

    def deliver(message: Any) -> None:
        if message is WorkerEvent.GONE:
            kill_tree(os.getpid(), psutil.Process().create_time())
            os._exit(1)
        elif message is WorkerEvent.CANCELLED:
            cancelled.set()
        else:
            inbox.put(message)

    channel = Channel(incoming, outgoing, deliver)
    sys.stdout = _Printed(channel)
    pickled: PickledWork = inbox.get()
    try:
        work = pickled.load()
    except StartError as error:
        channel.send(error)
        threading.Event().wait()  # an exit might be noticed before the message
    gc.freeze()
    with single_threaded():
        channel.send(WorkerEvent.UP)
        while True:
            task = inbox.get()
            try:
                channel.send(work.perform(task, pickled.budget, cancelled.is_set))
            except BaseException as error:
                channel.send(Failure.of(error))

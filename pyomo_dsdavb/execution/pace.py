"""When a rank looks for replies and tasks. Each look costs it more than a task does."""

from pyomo_dsdavb.execution.transport import Reply
from pyomo_dsdavb.search.points import Task

_RESERVE = 2  # tasks that a worker has left when its rank looks again
_LONGEST_REST = 0.25  # seconds


class Pace:
    """While quick tasks queue up at its workers, a rank rests for several at a time.

    Once it has passed on their replies, it looks for the next ones after each task. They
    must not wait long: MPICH has buffers for only 64 unread messages from the hub.
    """

    def __init__(self, workers: int) -> None:
        self._held = [0] * workers
        self._task_seconds = self._collected_at = 0.0
        self._is_streaming = self._is_refilled = False

    @property
    def are_all_busy(self) -> bool:
        return all(self._held)

    def sent(self, worker: int, task: Task, unanswered: int) -> None:
        """`unanswered` is the hub's count for this worker. A descent waits for any NLP."""
        self._held[worker] += 1
        self._is_refilled = True
        self._is_streaming = task.is_one_simulation and unanswered > _RESERVE

    def answered(self, reply: Reply, now: float) -> None:
        self._held[reply.worker] -= 1
        self._is_refilled = False
        self._task_seconds, self._collected_at = reply.finished - reply.started, now

    def rest(self, now: float) -> float:
        """The seconds until it looks for tasks; none, once it is time to collect replies."""
        if not self._is_streaming:
            return 0.0
        tasks = min(self._held) - _RESERVE * self._is_refilled
        left = self._collected_at + min(tasks * self._task_seconds, _LONGEST_REST) - now
        return max(left if self._is_refilled else min(left, self._task_seconds), 0)

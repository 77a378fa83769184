"""When a rank polls for tasks and replies. With quick tasks, polling is its main cost."""

from pyomo_dsdavb.execution.transport import Reply

_RESERVE = 2  # tasks that a worker has left when its rank polls again
_LONGEST_SLEEP = 0.25  # seconds


class PollingPlan:
    """While short tasks queue up at its workers, a rank sleeps through several at a time.

    Once it has passed on their replies, it polls for the next ones after each task. They
    must not wait long: MPICH has buffers for only 64 unread messages from rank 0.
    """

    def __init__(self, workers: int) -> None:
        self._queued = [0] * workers
        self._task_seconds = self._collected_at = 0.0
        self._is_streaming = self._is_refilled = False

    @property
    def are_all_busy(self) -> bool:
        return all(self._queued)

    def sent(self, worker: int, is_short: bool, unanswered: int) -> None:
        """`unanswered` is rank 0's count for this worker. A search waits for any long task."""
        self._queued[worker] += 1
        self._is_refilled = True
        self._is_streaming = is_short and unanswered > _RESERVE

    def answered(self, reply: Reply, now: float) -> None:
        self._queued[reply.worker] -= 1
        self._is_refilled = False
        self._task_seconds, self._collected_at = reply.finished - reply.started, now

    def sleep_seconds(self, now: float) -> float:
        """Until it polls for tasks; 0 once it is time to collect replies."""
        if not self._is_streaming:
            return 0.0
        tasks = min(self._queued) - (_RESERVE if self._is_refilled else 0)
        left = self._collected_at + min(tasks * self._task_seconds, _LONGEST_SLEEP) - now
        return max(left if self._is_refilled else min(left, self._task_seconds), 0)

"""Pickles between a process and its fork. One read takes in all that have gathered."""

import os
import pickle
import socket
from typing import Any

_HEAD = 8  # bytes, which hold a pickle's length
_READ = 1 << 16


class Line:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    @classmethod
    def pair(cls) -> tuple["Line", "Line"]:
        near, far = socket.socketpair()
        for end in (near, far):
            end.setblocking(True)  # whatever the user's default timeout
        return cls(near.detach()), cls(far.detach())

    def fileno(self) -> int:
        return self._descriptor

    def close(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)
        self._descriptor = -1

    def send(self, message: Any) -> None:
        data = pickle.dumps(message, 5)
        data = len(data).to_bytes(_HEAD) + data
        sent = os.write(self._descriptor, data)
        while sent < len(data):
            sent += os.write(self._descriptor, memoryview(data)[sent:])

    def receive(self) -> list[Any]:
        """One message or more. Raises EOFError once the other end is gone and all are read."""
        data, start, messages = bytearray(), 0, list[Any]()
        while start < len(data) or not messages:
            end = start + _HEAD
            if end <= len(data):
                end += int.from_bytes(data[start:end])
            if end <= len(data):
                messages.append(pickle.loads(data[start + _HEAD : end]))
                start = end
            elif more := self._read(max(end - len(data), _READ)):
                data += more
            elif messages:
                break
            else:
                raise EOFError
        return messages

    def _read(self, size: int) -> bytes:
        try:
            return os.read(self._descriptor, size)
        except OSError:  # the other end died with messages unread
            return b""

"""Passing values between forked processes with their arrays in shared memory, far cheaper than a pipe."""

import mmap
import pickle
from collections.abc import Iterable
from io import BytesIO
from typing import Any, NamedTuple

_ALIGNMENT = 64


class Message(NamedTuple):
    """Pickles without their arrays, and where in the buffer these lie. It stays within the tool."""

    data: bytes
    size: int
    places: list[slice]


class SharedBuffer:
    """Made before the fork. What it holds is overwritten by the next ``pack``."""

    def __init__(self, size: int) -> None:
        self._memory = memoryview(mmap.mmap(-1, size))

    def pack(self, values: Iterable[object], *, until_full: bool = False) -> Message:
        """``until_full`` takes no more values once half the buffer is used, so that long ones go alone."""
        stream, places, used, size = BytesIO(), [], 0, 0

        def stays_in_pickle(buffer: pickle.PickleBuffer) -> bool:
            nonlocal used
            data = buffer.raw()
            if used + len(data) > len(self._memory):
                return True
            places.append(slice(used, used + len(data)))
            self._memory[places[-1]] = data
            used += -(-len(data) // _ALIGNMENT) * _ALIGNMENT
            return False

        pickler = pickle.Pickler(stream, protocol=5, buffer_callback=stays_in_pickle)
        for value in values:
            pickler.dump(value)
            size += 1
            if until_full and used + stream.tell() >= len(self._memory) // 2:
                break
        return Message(stream.getvalue(), size, places)

    def unpack(self, message: Message, *, copy: bool = False) -> list[Any]:
        """Unless they are copied, the arrays stay in the buffer."""
        buffers = (self._memory[place] for place in message.places)
        unpickler = pickle.Unpickler(
            BytesIO(message.data), buffers=map(bytearray, buffers) if copy else buffers
        )
        return [unpickler.load() for _ in range(message.size)]

"""Seeded damage to a file's bytes."""

import re
from collections.abc import Callable
from typing import NamedTuple

NUMBERS = [
    *(b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\0\0\0\x40", b"\x01\0\0\0", b"\0\0\0\x80"),
    *(b"\0\0\xc0\x7f", b"\0\0\x80\x7f", b"\0\0\x80\xff", b"\xff\xff\x7f\x7f", b"\xff\xff\x7f\xff"),  # floats
    *(b"\0\0\0\x01", b"\x7f\xff\xff\xff", b"\0\0\x80\xbf", b"\0\0\xff\0"),
]
WORDS = [
    b"",
    b"0",
    b"-1",
    b"7",
    b"1e999",
    b"1e38",
    b"nan",
    b"9" * 12,
    b"9" * 5000,
    b"[",
    b"]",
    b"\xff",
    b"\n",
]


def mutate(data, generator):
    """One change: a cut, a bit, a byte, a size, a word, a line, or a stretch that is lost or repeated."""
    if not data:
        return generator.randbytes(4)
    # Half of the damage goes to the start, where the headers are.
    at = generator.randrange(min(len(data), generator.choice([80, len(data)])))
    match generator.randrange(8):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + bytes([data[at] ^ 1 << generator.randrange(8)]) + data[at + 1 :]
        case 2:
            return data[:at] + generator.randbytes(1) + data[at + generator.randrange(4) :]
        case 3:
            return data[:at] + generator.choice(NUMBERS) + data[at + 4 :]
        case 4:
            return data[:at] + bytes([(data[at] + generator.randint(-3, 3)) % 256]) + data[at + 1 :]
        case 5:
            return data[:at] + data[max(at + generator.randint(-40, 40), 0) :]
        case 6 if words := list(re.finditer(rb"[\w.+-]+", data[:4096])):
            word = generator.choice(words)
            return data[: word.start()] + generator.choice(WORDS) + data[word.end() :]
    lines = data.splitlines(keepends=True)
    line = generator.randrange(len(lines))
    return b"".join(lines[:line] + lines[line : line + 1] * generator.choice([0, 2]) + lines[line + 1 :])


def mutate_often(data, generator):
    for _ in range(generator.choice([1, 1, 1, 2, 2, 3, 6])):
        data = mutate(data, generator)
    return data


class Sample(NamedTuple):
    """A sound file in the current folder, what reads it, and how its copies are damaged."""

    name: str
    check: Callable[[], None]
    damage: Callable = mutate_often

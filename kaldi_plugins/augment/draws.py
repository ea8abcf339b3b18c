"""Random draws."""

from __future__ import annotations  # tools that draw nothing do not load numpy.random

import hashlib
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")


def seeded(*labels: object) -> np.random.Generator:
    """Random numbers that depend on what they are for, and not on what was drawn before."""
    digest = hashlib.sha256(" ".join(map(str, labels)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16], "little"))


def any_of(items: Sequence[Item], random: np.random.Generator) -> Item:
    return items[int(random.integers(len(items)))]


def log_uniform(low: float, high: float, random: np.random.Generator) -> float:
    return float(low * (high / low) ** random.random())

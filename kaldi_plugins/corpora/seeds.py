"""Random numbers that depend on what they are for, and not on what was drawn before."""

import hashlib

import numpy as np


def seeded(*labels: object) -> np.random.Generator:
    digest = hashlib.sha256(" ".join(map(str, labels)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16], "little"))

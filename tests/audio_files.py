"""Audio files as bytes, sound or flawed."""

import struct
from io import BytesIO

import numpy as np
import soundfile

from support import voiced_sound

SAMPLES = voiced_sound(0.25)
PCM = SAMPLES.astype("<i2").tobytes()


def encoded(container, subtype, samples=SAMPLES, **keywords):
    buffer = BytesIO()
    data = samples / 32768 if subtype in ("FLOAT", "DOUBLE") else samples.astype(np.int16)
    soundfile.write(buffer, data, 16000, subtype, format=container, **keywords)
    return buffer.getvalue()


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


def wav(size=None, riff=None, before=b"", after=b"", data=PCM):
    size = len(data) if size is None else size
    body = b"WAVE" + chunk(b"fmt ", struct.pack("<HHIIHH", 1, 1, 16000, 32000, 2, 16)) + before
    body += b"data" + struct.pack("<I", size) + data + after
    return b"RIFF" + struct.pack("<I", len(body) if riff is None else riff) + body

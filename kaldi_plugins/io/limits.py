"""Sizes beyond which a header is taken to be damaged. All are far above real use."""

from kaldi_plugins.errors import InputError

MAX_ELEMENTS = 2**31 - 1
MAX_COLUMNS = 2**24
MAX_KEY_BYTES = 4096
MAX_CHANNELS = 1024
MAX_SAMPLE_RATE = 1_000_000
MAX_SAMPLE = 1e12  # 150 dB over full scale; a spectrum's power still fits in float32
MAX_MODEL_BYTES = 2**32
# Products of a few of these still fit in float32.
MAX_PARAMETER = 1e15
MIN_VARIANCE = 1e-15


def require_sane_shape(rows: int, columns: int = 1) -> None:
    if not 0 <= rows <= MAX_ELEMENTS or not 0 <= columns <= MAX_COLUMNS or rows * columns > MAX_ELEMENTS:
        raise InputError(f"its header claims an absurd size, {rows} x {columns}; the file is damaged")


def require_sane_audio(channels: int, rate: int) -> None:
    if not 0 < rate <= MAX_SAMPLE_RATE or not 0 < channels <= MAX_CHANNELS:
        raise InputError(f"its header claims {channels} channels at {rate} Hz; the file is damaged")

"""Optional C versions of the innermost loops. Each has a NumPy form, which is its fallback and its oracle.

``pip install`` builds them if it finds a compiler, and ``python -m kaldi_plugins.kernels`` does so later.
``KALDI_PLUGINS_KERNELS=none`` turns them off, and ``=plain`` keeps to the build without AVX2.
"""

import ctypes
import functools
import logging
import os
from typing import Any

from kaldi_plugins.errors import InputError
from kaldi_plugins.kernels.build import library_path

# A letter an argument: n is an integer and x a float. f, d and i are C-contiguous arrays of float32, float64
# and int32, or None. r is a float32 matrix whose rows are contiguous, and may overlap. h is an array of
# one pointer-sized integer, in which a kernel keeps its state.
_SIGNATURES = {
    "window_frames": "rnnnnxfnff",
    "power_spectra": "fnnnfif",
    "levinson_durbin": "dnndd",
    "mvdr_series": "dnnd",
    "cdcn_expect": "fnnnnfffffffff",
    "score_gmms": "fnnfninf",
    "search_start": "hiinn",
    "search_advance": "hrnnifxxn",
    "search_path": "hfii",
    "search_end": "h",
    "viterbi_forward": "iinfnnf",
    "viterbi_back": "iinfnnfni",
    "wpe_correlate": "ffnnnnf",
    "wpe_solve": "fnnnnxf",
    "wpe_subtract": "ffnnnnnf",
}
_DTYPES = {"r": "f", "h": "p"}
_C_TYPES = {"n": ctypes.c_ssize_t, "x": ctypes.c_float}
_log = logging.getLogger(__name__)


@functools.cache
def variant() -> str | None:
    """The build in use, ``avx2`` or ``plain``; None where NumPy does all the work."""
    wanted = os.environ.get("KALDI_PLUGINS_KERNELS") or "avx2"
    if wanted not in ("avx2", "plain", "none"):
        raise InputError(f"KALDI_PLUGINS_KERNELS is '{wanted}'; give none or plain, or unset it")
    if wanted == "none":
        return None
    if not (plain := _load("plain")):  # pip hides what the build said
        _log.info("The C kernels are not built, so this is slower; python -m kaldi_plugins.kernels says why.")
        return None
    return "avx2" if wanted == "avx2" and plain.has_avx2() and _load("avx2") else "plain"


def call(name: str, *arguments: Any) -> int:
    """Run a kernel, and return its status, 0 for success. The caller answers for the arrays' shapes."""
    values = [
        value if kind in _C_TYPES or value is None else _address(value, kind)
        for kind, value in zip(_SIGNATURES[name], arguments, strict=True)
    ]
    if (status := getattr(_load(variant()), name)(*values)) == 1:
        raise MemoryError
    return status


def _address(array: Any, kind: str) -> int:
    is_dense = (array[:1] if kind == "r" else array).flags.c_contiguous
    if not is_dense or array.dtype != _DTYPES.get(kind, kind):
        raise TypeError(f"a kernel cannot take {array.dtype} with strides {array.strides} as '{kind}'")
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # four times as fast, where it works
    except (TypeError, ValueError):  # read-only, overlapping or empty
        return array.ctypes.data


@functools.cache
def _load(name: str) -> ctypes.CDLL | None:
    try:
        library = ctypes.CDLL(library_path(name))
    except OSError:  # not built, or built from other sources or for another machine
        return None
    for function, kinds in _SIGNATURES.items():
        getattr(library, function).argtypes = [_C_TYPES.get(kind, ctypes.c_void_p) for kind in kinds]
    return library

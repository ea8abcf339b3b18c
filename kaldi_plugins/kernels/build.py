"""Compiling the kernels. The wheel's build hook runs this file alone, so it imports nothing of ours."""

import os
import zlib

FOLDER = os.path.dirname(os.path.abspath(__file__))
_SOURCES = ("vectors.h", "spectra.c", "all_pole.c", "cdcn.c", "gmm.c", "search.c", "viterbi.c", "wpe.c")
_FLAGS = ("-O3", "-std=gnu11", "-ffp-contract=fast", "-fPIC", "-shared")
_VARIANTS = {"plain": (), "avx2": ("-mavx2", "-mfma")}


def library_path(variant: str, folder: str = FOLDER) -> str:
    """The name holds the sources' checksum, so that an outdated library is never loaded."""
    checksum = 0
    for name in _SOURCES:
        with open(os.path.join(FOLDER, name), "rb") as source:
            checksum = zlib.crc32(source.read(), checksum)
    return os.path.join(folder, f"{variant}-{checksum:08x}.so")


def build(folder: str = FOLDER) -> list[str]:
    """Compile with ``$CC``, or ``cc``, and return the libraries. Raises OSError if that fails."""
    import glob
    import platform
    import shlex
    import subprocess
    import tempfile

    compiler = shlex.split(os.environ.get("CC") or "cc")
    sources = [os.path.join(FOLDER, name) for name in _SOURCES if name.endswith(".c")]
    variants = _VARIANTS if platform.machine() in ("x86_64", "amd64") else ["plain"]
    libraries = [library_path(variant, folder) for variant in variants]
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        for variant, library in zip(variants, libraries, strict=True):
            partial = os.path.join(scratch, variant)
            command = [*compiler, *_FLAGS, *_VARIANTS[variant], *sources, "-o", partial]
            result = subprocess.run(command, capture_output=True, text=True, errors="replace")
            if result.returncode:
                raise OSError(f"{compiler[0]} failed: {' '.join(result.stderr.split())[:300]}")
            os.replace(partial, library)
    for outdated in set(glob.glob(os.path.join(glob.escape(folder), "*.so"))) - set(libraries):
        os.remove(outdated)
    return libraries

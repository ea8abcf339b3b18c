"""What the parallel jobs of a Kaldi script leave in its directory."""

from pathlib import Path

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.text import parse_int, read_lines


def job_files(directory: Path, name: str, suffix: str = "") -> list[Path]:
    """``name.1`` and so on. ``num_jobs`` says how many count, since a run with more jobs leaves its own."""
    numbers = [
        path.name[len(name) + 1 :].removesuffix(suffix) for path in directory.glob(f"{name}.*{suffix}")
    ]
    jobs = sorted(int(number) for number in numbers if number.isdecimal())
    if jobs and (directory / "num_jobs").exists():
        jobs = list(range(1, read_count(directory / "num_jobs") + 1))
    return [directory / f"{name}.{job}{suffix}" for job in jobs]


def read_count(path: Path) -> int:
    text = " ".join(line.text for line in read_lines(path))
    with blame(str(path)):
        if not 0 < (count := parse_int(text)) < 2**24:
            raise InputError(f"{count} is out of range")
    return count

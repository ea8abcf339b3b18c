"""The best LM weight and word penalty, from the counts that the jobs of ``tune-decoder`` wrote."""

from collections import Counter
from collections.abc import Iterable

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.text import parse_float, read_lines


def best_settings(grids: Iterable[str]) -> list[str]:
    """The lines of a config file, with each setting's WER in a comment."""
    errors: Counter[tuple[float, float]] = Counter()
    words: Counter[tuple[float, float]] = Counter()
    for line in (line for grid in grids for line in read_lines(grid)):
        with blame(line.place):
            numbers = [parse_float(field) for field in line.fields()]
            if len(numbers) != 4 or numbers[0] <= 0:
                raise InputError("expected 'lm-weight word-penalty errors words'")
        errors[numbers[0], numbers[1]] += int(numbers[2])
        words[numbers[0], numbers[1]] += int(numbers[3])
    if not words or not all(words.values()):
        raise InputError("the grids count no words")
    wer = {setting: 100 * errors[setting] / words[setting] for setting in words}
    weight, penalty = min(wer, key=lambda setting: (wer[setting], abs(setting[1])))
    table = [f"# LM weight {w:g}, word penalty {p:g}: {rate:.2f}% WER" for (w, p), rate in wer.items()]
    return [*table, f"--acoustic-scale={1 / weight:.6g}", f"--word-penalty={penalty:g}"]

"""ARPA language models, in every form that Kaldi's parser takes."""

import logging
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.streams import FileName
from kaldi_plugins.io.text import Line, read_lines
from kaldi_plugins.options import decimal_comma_hint

_COUNT = re.compile(r"ngram\s+(\d{1,2})\s*=\s*\+?(\d{1,18})")
_IMPOSSIBLE = -99.0  # the format's usual stand-in for the logarithm of 0
_log = logging.getLogger(__name__)


class Ngram(NamedTuple):
    words: tuple[str, ...]
    log_probability: float
    """To base 10, as is the back-off weight."""
    backoff: float


def read_arpa(name: FileName) -> list[list[Ngram]]:
    """The n-grams of each order. The file may be gzipped, and have any text before and after the model."""
    lines, counts = read_lines(name, unzip=True), {}
    if not any(line.text == "\\data\\" for line in lines):
        raise InputError(f"{name}: it is not a valid ARPA model: no line says \\data\\")
    while not (line := _next(lines, name)).text.startswith("\\"):
        if count := _COUNT.fullmatch(line.text):
            counts[int(count[1])] = int(count[2])
        else:
            _log.warning("%s: '%s' is no count of n-grams, and is passed over", line.place, line.text)
    orders: list[list[Ngram]] = [[] for _ in range(max([1, *counts]))]
    for order, ngrams in enumerate(orders, 1):
        stated = counts.get(order, 0)
        if line.text == "\\end\\" and not stated:
            continue
        _expect(line, f"\\{order}-grams:")
        while not (line := _next(lines, name)).text.startswith("\\"):
            with blame(f"{line.place}: it is not a valid ARPA model"):
                ngrams.append(_parse(line.fields(), order))
        if len(ngrams) != stated:
            _log.warning("%s has %d %d-grams, where its header says %d", name, len(ngrams), order, stated)
    _expect(line, "\\end\\")
    for _ in lines:  # so that a command which writes them can end, and gzip checks its sum
        pass
    return orders


def arpa_lines(orders: list[list[Ngram]]) -> Iterator[str]:
    yield "\\data\\"
    yield from (f"ngram {order}={len(ngrams)}" for order, ngrams in enumerate(orders, 1))
    for order, ngrams in enumerate(orders, 1):
        yield f"\n\\{order}-grams:"
        for words, log_probability, backoff in ngrams:
            yield f"{log_probability}\t{' '.join(words)}" + (f"\t{backoff}" if order < len(orders) else "")
    yield "\n\\end\\"


def _next(lines: Iterator[Line], name: FileName) -> Line:
    if line := next(lines, None):
        return line
    raise InputError(f"{name}: it is not a valid ARPA model: it is cut off before \\end\\")


def _expect(line: Line, text: str) -> None:
    if line.text != text:
        raise InputError(f"{line.place}: it is not a valid ARPA model: expected {text}, not {line.text[:40]}")


def _parse(fields: list[str], order: int) -> Ngram:
    if not order < len(fields) <= order + 2:
        raise InputError(f"expected a log probability, {order} word(s) and perhaps a back-off weight")
    backoff = _logarithm(fields[-1]) if len(fields) == order + 2 else 0.0
    return Ngram(tuple(fields[1 : order + 1]), _logarithm(fields[0]), backoff)


def _logarithm(text: str) -> float:
    try:
        value = float(text.upper().replace("1.#INF", "INF"))  # as Windows prints it
    except ValueError:
        value = math.nan
    if not value < 1e30:
        raise InputError(f"'{text[:40]}' is not the logarithm of a probability{decimal_comma_hint(text)}")
    return min(max(value, _IMPOSSIBLE), -_IMPOSSIBLE)

"""What subtitles and Praat's TextGrids are made of."""

from collections.abc import Iterable, Iterator, Mapping

Interval = tuple[float, float, str]
"""Start and end in seconds, and text."""


def cue_times(start: float, end: float, decimal_mark: str = ",") -> str:
    """As SubRip has them, or with a point, WebVTT."""

    def clock(seconds: float) -> str:
        whole, thousandths = divmod(round(1000 * seconds), 1000)
        return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{decimal_mark}{thousandths:03}"

    return f"{clock(start)} --> {clock(end)}"


def textgrid_lines(duration: float, tiers: Mapping[str, Iterable[Interval]]) -> Iterator[str]:
    """Each tier's intervals are in order, and do not overlap. Gaps are filled, as Praat needs."""
    extent = ["xmin = 0", f"xmax = {duration}"]
    yield from ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", *extent]
    yield from ["tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for index, (name, given) in enumerate(tiers.items(), 1):
        intervals = _filled(given, duration)
        lines = ['class = "IntervalTier"', f"name = {_quoted(name)}", *extent]
        lines.append(f"intervals: size = {len(intervals)}")
        for number, (start, end, text) in enumerate(intervals, 1):
            lines += [f"intervals [{number}]:", f"    xmin = {start}", f"    xmax = {end}"]
            lines.append(f"    text = {_quoted(text)}")
        yield from [f"    item [{index}]:", *(f"        {line}" for line in lines)]


def _filled(intervals: Iterable[Interval], duration: float) -> list[Interval]:
    filled: list[Interval] = []
    time: float = 0
    for start, end, text in intervals:
        filled += [(time, start, "")] * (start > time) + [(start, end, text)]
        time = end
    return filled + [(time, duration, "")] * (duration > time)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'

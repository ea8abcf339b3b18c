"""Two studies of the HUB-4 thesis: given segments under three feature sets (5.1), and insertions (5.4)."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from pathlib import Path

from kaldi_plugins.arrays import FULL_SCALE
from kaldi_plugins.errors import InputError
from kaldi_plugins.features.resample import resample
from kaldi_plugins.io import Waveform, read_waveforms
from kaldi_plugins.io.nist.labels import Label, LabelFile
from kaldi_plugins.report.hub4 import has_labels, made, trained_model
from kaldi_plugins.report.results import Report, percent
from kaldi_plugins.segment import Piece, Segmenter, SegmentOptions, segment_audio
from kaldi_plugins.segment.classes import SILENCE, BaseClass
from kaldi_plugins.segment.features import analysis_rate, measure
from kaldi_plugins.segment.scoring import SegmentationScore, labelled_pieces

_PARTITIONS, _FEATURE_SETS = ("manual", "auto"), ("mel", "stacked", "deltas")
_SHORTEST_SECONDS = 0.2
_MEASURES = ("frames-correct", "missed", "inserted-per-minute", "mean-length")

Timelines = list[tuple[list[Piece], list[Piece]]]
"""The true and the found timeline of each show."""


def add_studies(report: Report, data_dir: Path, exp_dir: Path) -> None:
    if not all(has_labels(data_dir / part) for part in ("train", "dev", "test")):
        raise InputError("--studies needs shows with labels, for training, development and test")
    add_feature_sets(report, data_dir, exp_dir)
    add_insertions(report, data_dir, trained_model(exp_dir, "auto"))


def add_feature_sets(report: Report, data_dir: Path, exp_dir: Path) -> None:
    """Section 5.1: each labelled segment, music included, gets the class of the highest likelihood."""
    models = {
        (classes, features): Segmenter.load(made(exp_dir / "studies" / f"{classes}-{features}" / "model.npz"))
        for classes, features in product(_PARTITIONS, _FEATURE_SETS)
    }
    models |= {(classes, "default"): trained_model(exp_dir, classes) for classes in _PARTITIONS}
    rate = analysis_rate(next(iter(models.values())).sample_frequency)
    counts: dict[tuple[str, str], Counter[tuple[str, str]]] = {name: Counter() for name in models}
    kinds: Counter[tuple[str, str]] = Counter()
    for audio, labels in _shows(data_dir / "test"):
        for label in labels:
            base = BaseClass.of(label)
            samples = audio.samples[round(label.start * audio.rate) : round(label.end * audio.rate)]
            if base.kind == SILENCE or len(samples) < _SHORTEST_SECONDS * audio.rate:
                continue
            measures = measure(resample(samples, audio.rate, rate), rate)
            for name, model in models.items():
                found = model.classes[model.scores(model.project(measures)).sum(axis=0).argmax()]
                counts[name][model.class_of(base), found.name] += 1
                kinds[name] += found.kind == base.kind
    rows = []
    for name, own in counts.items():
        right = sum(count for (true, found), count in own.items() if true == found)
        figures = {
            "segments-correct": 100 * right / own.total(),
            "kinds-correct": 100 * kinds[name] / own.total(),
        }
        for metric, value in figures.items():
            report.add_figure("-".join(name), "test-given", metric, value)
        rows.append([*name, *map(percent, figures.values()), str(own.total())])
    note = (
        "Percent of the labelled segments. mel is 16 log-mel bands; stacked adds the frames 20 and 40 ms "
        "away, and deltas the differences over 20, 40 and 80 ms, both with energy, zero crossings and LDA. "
        "default is the recipe's own segmenter, which has wider context and was trained on varied copies too."
    )
    header = ["Classes", "Features", "segments-correct", "kinds-correct", "Segments"]
    report.add_table("Given segments by feature set, test", header, rows, note, show=True)
    # This tree is grown without augmentation, and so numbers its classes otherwise than the recipe's.
    report.add_listing("Class tree of auto, deltas", [models["auto", "deltas"].partition.description])
    for classes in _PARTITIONS:
        title = f"Given segments of each true class (row) by the class found, {classes}, deltas"
        _add_matrix(report, title, counts[classes, "deltas"])


def add_insertions(report: Report, data_dir: Path, model: Segmenter) -> None:
    """Section 5.4: merge the three classes of speech that have most insertions among them on dev."""
    timelines: dict[str, Timelines] = {"dev": [], "test": []}
    for part, own in timelines.items():
        for audio, labels in _shows(data_dir / part):
            found = segment_audio(
                audio.samples, audio.rate, model, SegmentOptions(merge="none"), full_scale=FULL_SCALE
            )
            own.append((labelled_pieces(labels, model), found))
    on_dev = _score(timelines["dev"], ()).insertions
    speech = [sound.name for sound in model.classes if sound.is_speech]
    group = max(
        combinations(speech, min(3, len(speech))),
        key=lambda names: sum(on_dev.get(pair, 0) for pair in product(names, names)),
    )
    scores = {"unmerged": _score(timelines["test"], ()), "merged": _score(timelines["test"], group)}
    rows = []
    for name, score in scores.items():
        metrics = {key: score.metrics()[key] for key in _MEASURES} | {"inserted": score.inserted}
        for metric, value in metrics.items():
            report.add_figure(f"auto-{name}", "test", metric, value)
        merged = "+".join(group) if name == "merged" else "none"
        rows.append(
            [
                merged,
                *(percent(metrics[key]) for key in _MEASURES),
                str(score.inserted),
                str(score.boundaries),
            ]
        )
    note = "A change between merged classes is no longer a boundary, and so cannot be missed."
    header = ["Merged", *_MEASURES, "inserted", "Boundaries"]
    report.add_table("Before and after classes are merged, test", header, rows, note, show=True)
    for name, score in scores.items():
        title = f"Boundaries inserted into each true class (row) by the wrong class, {name}"
        _add_matrix(report, title, score.insertions)


def _shows(data: Path) -> Iterator[tuple[Waveform, Sequence[Label]]]:
    labels = LabelFile(data / "labels").labels
    for key, audio in read_waveforms(f"scp:{data / 'wav.scp'}", wanted=labels.__contains__):
        yield audio, labels[key]


def _score(timelines: Timelines, group: Sequence[str]) -> SegmentationScore:
    def merged(pieces: Sequence[Piece]) -> list[Piece]:
        return [piece._replace(name="+".join(group)) if piece.name in group else piece for piece in pieces]

    score = SegmentationScore()
    for reference, found in timelines:
        score.add(merged(reference), merged(found))
    return score


def _add_matrix(report: Report, title: str, counts: Mapping[tuple[str, str], int]) -> None:
    names = sorted({name for pair in counts for name in pair}, key=lambda name: (len(name), name))
    rows = [[true, *(str(counts.get((true, found), 0)) for found in names)] for true in names]
    if rows:
        report.add_table(title, ["Class", *names], rows)

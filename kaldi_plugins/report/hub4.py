"""The tables of ``egs/hub4``: the classes, the segmentation, and word errors by condition."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from kaldi_plugins.asr.timed_scoring import ALL, errors_by_segment
from kaldi_plugins.errors import InputError, blame
from kaldi_plugins.io.nist.ctm import read_ctm
from kaldi_plugins.io.nist.labels import LabelFile
from kaldi_plugins.io.nist.timed import read_rttm, read_stm, read_uem
from kaldi_plugins.io.text import read_lines
from kaldi_plugins.report.results import Report, percent
from kaldi_plugins.report.scores import Scores
from kaldi_plugins.segment import Piece, Segmenter
from kaldi_plugins.segment.rttm import from_rttm
from kaldi_plugins.segment.scoring import SegmentationScore, labelled_pieces
from kaldi_plugins.segment.timeline import SHIPPED, Model, load_segmenter
from kaldi_plugins.segment.tools.plot import confusion_lines, plot_timelines

_MEASURES = (
    "frames-correct",
    "missed",
    "inserted-per-minute",
    "mean-length",
    "kinds-correct",
    "speech-correct",
)
_SUBSETS = ("no-music", "music", "wideband", "narrowband")
_TITLES = {"dev": "dev", "test": "test", "hard": "test with hard joins"}
_THESIS_WER = {"I": 46.1, "II": 42.6, "III": 42.3, "IV": 40.6, "V": 42.5, "VI": 42.0, "VII": 41.9}
_THESIS_SEGMENTATION = {"manual": (61.58, 37, 44 / 29, 16.9), "auto": (60.94, 27, 37 / 29, 16.2)}
_SEGMENTATION_NOTE = (
    "Percent, except for the insertions and the mean length in seconds. A boundary is a change of class, "
    "within 0.5 s. kinds-correct tells pure music, telephone and wideband speech apart. bic has no model, "
    "and is held to every change of condition; shipped has classes of its own, without sex or distortion. "
    "The figures of the Karlsruhe thesis on HUB-4 1995 are for a real show."
)
_WER_NOTE = (
    "Word error rate in percent, scored by time. Brackets give a 95% bootstrap interval over turns, paired "
    "for the difference. The figures of the Karlsruhe thesis on HUB-4 1995 are for real shows, its I to IV "
    "for a third of them."
)


def _read_setups(systems_file: Path) -> dict[str, list[str]]:
    """The front end, models, routing and segments of each experiment."""
    return {line.fields()[0]: line.fields()[1:5] for line in read_lines(systems_file)}


def add_all(
    report: Report,
    systems_file: Path,
    data_dir: Path,
    exp_dir: Path,
    systems: Sequence[str],
    against: str | None,
) -> None:
    if against not in (None, *systems):
        raise InputError(f"--against={against} is none of the experiments that were run: {' '.join(systems)}")
    setups = _read_setups(systems_file)
    add_classes(report, data_dir, exp_dir, [setups.get(name, ()) for name in systems])
    # A run.sh of the first release leaves the show with hard joins alone.
    has_hard = (data_dir / "hard").is_dir() and (exp_dir / "segments" / "bic" / "hard").is_dir()
    for part, decoded in [("test", exp_dir), ("hard", exp_dir / "hard")][: 1 + has_hard]:
        add_segmentation(report, data_dir, exp_dir, part)
        if systems:
            scores = {name: read_timed_scores(data_dir / part, decoded / name / "ctm") for name in systems}
            add_word_errors(report, setups, scores, part, against or systems[0])
    add_segmentation(report, data_dir, exp_dir, "dev")


def add_classes(report: Report, data_dir: Path, exp_dir: Path, setups: Iterable[Sequence[str]]) -> None:
    if not has_labels(data_dir / "train"):
        return
    model = trained_model(exp_dir, "auto")
    merged = f"Merged as confusable: {model.merged or 'none'}"
    report.add_listing("Class tree", [model.partition.description, merged], show=True)
    if any("tree" in setup for setup in setups):
        description = trained_model(exp_dir, "tree").partition.description
        report.add_listing("Classes of the specialists", [description], show=True)


def add_segmentation(report: Report, data_dir: Path, exp_dir: Path, part: str) -> None:
    """Nothing is added if the shows have no labels."""
    if not has_labels(data_dir / part):
        return
    labels = LabelFile(data_dir / part / "labels").labels
    scores = {}
    timelines: dict[str, Sequence[Piece]] = {}
    trained = ("manual", "auto") if has_labels(data_dir / "train") else ()
    models: dict[str, Model] = {name: trained_model(exp_dir, name) for name in trained}
    if (exp_dir / "segments" / SHIPPED).is_dir():  # a run.sh of the first release makes none
        models[SHIPPED] = load_segmenter()
    for name, model in (models | {"bic": None}).items():
        found = from_rttm(read_rttm(made(exp_dir / "segments" / name / part / "rttm")), model)
        scores[name] = SegmentationScore(has_classes=model is not None)
        for key in labels:
            reference = labelled_pieces(labels[key], model)
            scores[name].add(reference, found.get(key, []))
            if name == "auto":
                timelines |= {f"{key}, labels": reference, f"{key}, found": found.get(key, [])}

    rows = []
    for name, score in scores.items():
        metrics = score.metrics()
        rows.append([name, *(percent(metrics.get(measure)) for measure in _MEASURES)])
        for measure, value in metrics.items():
            report.add_figure(name, part, measure, value)
    if part == "test":
        rows += [
            [f"{name} (thesis)", *map(percent, row), "-", "-"] for name, row in _THESIS_SEGMENTATION.items()
        ]
    title = f"Segmentation, {_TITLES[part]}"
    report.add_table(title, ["Classes", *_MEASURES], rows, _SEGMENTATION_NOTE, show=part != "dev")
    if timelines and part == "test":
        title = "Seconds of each true class (row) by the class found, auto"
        report.add_listing(title, confusion_lines(scores["auto"].classes))
        (exp_dir / "plots").mkdir(exist_ok=True)
        plot_timelines(exp_dir / "plots" / "timeline.png", timelines, title=report.corpus.name)
        report.add_plot("timeline", "plots/timeline.png")


def add_word_errors(
    report: Report, setups: Mapping[str, Sequence[str]], scores: Mapping[str, Scores], part: str, against: str
) -> None:
    rows = []
    for name, own in scores.items():
        overall, change = own.wer([ALL]), own.change_from(scores[against], [ALL])
        if not (overall and change):
            raise InputError("the test shows' reference has no words")
        report.add_estimate(name, part, "wer", overall)
        if name != against:
            report.add_estimate(name, part, "change", change)
        subsets = {subset: own.wer([subset]) for subset in _SUBSETS}
        for subset, estimate in subsets.items():
            if estimate:
                report.add_estimate(name, f"{part}-{subset}", "wer", estimate)
        rows.append(
            [
                name,
                " ".join(field for field in setups.get(name, ()) if field != "-"),
                overall.with_interval(".1f"),
                "-" if name == against else change.with_interval("+.1f"),
                *(percent(estimate, ".1f") for estimate in subsets.values()),
                percent(_THESIS_WER.get(name) if part == "test" else None, ".1f"),
            ]
        )
    header = ["System", "Set-up", "wer", f"change from {against}", *_SUBSETS, "thesis"]
    report.add_table(f"Recognition, {_TITLES[part]}", header, rows, _WER_NOTE, show=True)


def read_timed_scores(data: Path, ctm: Path) -> Scores:
    references, words, regions = read_stm(data / "stm"), read_ctm(made(ctm)), read_uem(data / "uem")
    with blame(str(ctm)):
        segments = errors_by_segment(references, words, regions)
    within = np.array([[True, *(name in segment.labels for name in _SUBSETS)] for segment, _ in segments])
    errors, counts = np.array([(each.errors, each.words) for _, each in segments], float).T[:, :, None]
    return Scores([ALL, *_SUBSETS], within * errors, within * counts, [""] * len(segments))


def trained_model(exp_dir: Path, name: str) -> Segmenter:
    return Segmenter.load(made(exp_dir / "classes" / name / "model.npz"))


def has_labels(data: Path) -> bool:
    return any(line.fields()[3:4] != ["-"] for line in read_lines(data / "labels"))


def made(path: Path) -> Path:
    if not path.exists():
        raise InputError(f"there is no {path}; run the earlier stages first")
    return path

"""The curve of acceptance against rejection, and the reliability plot."""

from collections.abc import Mapping

import numpy as np

from kaldi_plugins.confidence import ConfidenceQuality
from kaldi_plugins.io.figures import open_figure
from kaldi_plugins.io.streams import FileName


def plot_confidence(name: FileName, systems: Mapping[str, ConfidenceQuality], title: str) -> None:
    with open_figure(name, width=10, height=5) as figure:
        curve, reliability = figure.subplots(1, 2)
        for system, quality in systems.items():
            curve.plot(*quality.curve, label=f"{system}: EER {quality.eer:.1f}%")
            confidence, right, counts = quality.reliability()
            errors = np.sqrt(right * (1 - right) / counts)
            label = f"{system}: NCE {quality.nce:.3f}"
            reliability.errorbar(
                100 * confidence, 100 * right, 100 * errors, marker="o", capsize=2, label=label
            )
        curve.plot([0, 100], [100, 0], ":", color="grey", label="chance")
        curve.axvline(88, color="grey", linewidth=0.6)
        curve.set(xlabel="Right words accepted (%)", ylabel="Wrong words rejected (%)")
        reliability.plot([0, 100], [0, 100], ":", color="grey", label="calibrated")
        reliability.set(xlabel="Confidence (%)", ylabel="Words that are right (%), ± standard error")
        for axes in curve, reliability:
            axes.set(xlim=(0, 100), ylim=(0, 100))
            axes.legend()
        figure.suptitle(title, parse_math=False)

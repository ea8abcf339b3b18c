"""Plots of what CDCN estimates, and of what it does to a spectrogram."""

from collections.abc import Mapping

import numpy as np

from kaldi_plugins.arrays import Floats
from kaldi_plugins.io.figures import open_figure
from kaldi_plugins.io.streams import FileName

_DB_PER_NAT = 10 / np.log(10)


def plot_convergence(name: FileName, traces: Mapping[str, Floats], title: str) -> None:
    """``traces`` has, for each start, log-mel estimates of shape (utterances, 2, 1 + iterations, bins).

    The second axis is noise and channel. Each is shown as its mean over the bands, and then the utterances.
    """
    with open_figure(name, width=10, height=4) as figure:
        for index, axes in enumerate(figure.subplots(1, 2)):
            for start, trace in traces.items():
                axes.plot(_DB_PER_NAT * trace[:, index].mean(axis=(0, 2)), ".-", label=start)
            axes.set(xlabel="Iteration", ylabel="Mean level (dB)", title=("Noise", "Channel")[index])
            axes.grid(alpha=0.3)
        axes.legend(title="Start")
        figure.suptitle(title)


def plot_channels(
    name: FileName, hz: Floats, channels: Mapping[str, tuple[Floats, Floats]], title: str
) -> None:
    """``channels`` has each microphone's true log gain (bins,), and its estimates (utterances, bins)."""
    with open_figure(name, width=max(6, 2.6 * len(channels)), height=3.6) as figure:
        panels = figure.subplots(1, len(channels), sharey=True, squeeze=False)[0]
        for axes, (microphone, (truth, estimates)) in zip(panels, channels.items(), strict=True):
            low, median, high = _DB_PER_NAT * np.percentile(estimates, [25, 50, 75], axis=0)
            axes.plot(hz, _DB_PER_NAT * truth, "k--", label="True")
            axes.plot(hz, median, label="Estimated: median")
            axes.fill_between(hz, low, high, alpha=0.3, label="Estimated: quartiles")
            axes.set(xscale="log", xlabel="Hz", title=microphone)
            axes.grid(alpha=0.3)
        panels[0].set_ylabel("Gain over the training microphone (dB)")
        panels[0].legend(fontsize="small")
        figure.suptitle(title)


def plot_spectrograms(name: FileName, pairs: Mapping[str, tuple[Floats, Floats]], title: str) -> None:
    """``pairs`` has one utterance's log-mel frames under each microphone, before and after."""
    with open_figure(name, width=11, height=2.6 * len(pairs)) as figure:
        panels = figure.subplots(len(pairs), 2, sharex=True, sharey=True, squeeze=False)
        for column, stage in enumerate(("before", "after")):
            images = {microphone: _DB_PER_NAT * pair[column].T for microphone, pair in pairs.items()}
            low, high = np.percentile(np.hstack(list(images.values())), [1, 100])
            for axes, (microphone, image) in zip(panels[:, column], images.items(), strict=True):
                shown = axes.imshow(image, origin="lower", aspect="auto", vmin=low, vmax=high, cmap="magma")
                axes.set(title=f"{microphone}, {stage} CDCN", ylabel="Mel band")
            axes.set_xlabel("Frame")
            figure.colorbar(shown, ax=panels[:, column], label="dB")
        figure.suptitle(title)

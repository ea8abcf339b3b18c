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


def plot_against_cms(
    name: FileName, pairs: Mapping[str, Floats], title: str, *, signed: bool = False
) -> None:
    """Baumgärtner's figures 6.10 to 6.14, or 6.15 to 6.18 for ``signed`` differences from the reference.

    ``pairs`` has each microphone's log-mel frames (2, frames, bins): after CDCN, and after mean subtraction.
    """
    images = {microphone: _DB_PER_NAT * pair for microphone, pair in pairs.items()}
    limit = np.percentile(np.abs(list(images.values())), 99)
    style = {"vmin": -limit, "vmax": limit, "cmap": "RdBu_r" if signed else "magma"}
    with open_figure(name, width=9, height=0.6 + 1.9 * len(pairs)) as figure:
        panels = figure.subplots(len(pairs), 2, sharex=True, sharey=True, squeeze=False)
        for row, (microphone, pair) in zip(panels, images.items(), strict=True):
            for axes, method, image in zip(row, ("CDCN", "mean subtraction"), pair, strict=True):
                shown = axes.imshow(image.T, origin="lower", aspect="auto", **style)
                size = f": {np.sqrt(np.mean(image**2)):.1f} dB RMS" if signed else ""
                axes.set_title(f"{microphone}, {method}{size}")
        figure.colorbar(shown, ax=panels, label="dB")
        figure.supxlabel("Frame")
        figure.supylabel("Mel band")
        figure.suptitle(title)


def plot_posteriors(name: FileName, posteriors: Mapping[str, Floats], num_silence: int, title: str) -> None:
    """Baumgärtner's figures 6.19 to 6.21, from each microphone's posteriors (frames, components)."""
    with open_figure(name, width=9, height=0.6 + 1.9 * len(posteriors)) as figure:
        panels = figure.subplots(len(posteriors), 1, sharex=True, squeeze=False)[:, 0]
        for axes, (microphone, frames) in zip(panels, posteriors.items(), strict=True):
            shown = axes.imshow(frames, origin="lower", aspect="auto", vmin=0, vmax=1, cmap="gray_r")
            axes.axvline(num_silence - 0.5, linewidth=0.8)
            axes.set_title(f"{microphone}: the best component has {frames.max(axis=1).mean():.2f} on average")
        figure.colorbar(shown, ax=panels, label="Posterior")
        figure.supxlabel("Component: pauses left of the line, speech right of it")
        figure.supylabel("Frame")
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

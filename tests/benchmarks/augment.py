"""augment-data: the SNR and RT60 of its output, its CPU time against Kaldi's, and its memory."""

import argparse
import tempfile
import wave
from pathlib import Path

from measure import an4_recordings, join_audio, measure, print_table, tool

RATE = 16000


def write_data(folder, recordings):
    folder.mkdir()
    (folder / "wav.scp").write_text("".join(f"u{index:06} {path}\n" for index, path in enumerate(recordings)))
    (folder / "utt2spk").write_text("".join(f"u{index:06} u{index:06}\n" for index in range(len(recordings))))
    return folder


def cost(work, recordings):
    """One copy, each utterance in one of 20 rooms of 0.5 s and in noise, from the same files for both."""
    (work / "rooms").mkdir()
    click = write_data(work / "click", [work / "click.wav"])
    write_click(work / "click.wav", 0.5, 0.004)
    flags = "--rooms=simulated", "--rt60=0.5", "--copies=20"
    measure(*tool("augment-data", *flags, click, work / "clicks"))
    rooms, noise = sorted((work / "clicks").glob("wav/*/*.wav")), work / "noise.wav"
    join_audio(recordings, 10, noise)  # short, since Kaldi reads it for each utterance
    data = write_data(work / "data", recordings)
    pipes = work / "pipes.scp"
    pipes.write_text(
        "".join(
            f"u{index:06} wav-reverberate --shift-output=true --impulse-response={rooms[index % len(rooms)]} "
            f"--additive-signals={noise} --start-times=0 --snrs=10 {path} - |\n"
            for index, path in enumerate(recordings)
        )
    )
    ours = "augment-data", f"--noise={noise}", "--snrs=10", "--copies=1"
    measured = f"--rooms={work / 'clicks'}"
    costs = {
        "Kaldi's `wav-reverberate` pipes": measure("wav-copy", f"scp:{pipes}", f"ark:{work / 'kaldi.ark'}"),
        "`augment-data`": measure(*tool(*ours, measured, data, work / "ours")),
        "`augment-data`, simulating 40 rooms with 3 noise sources each": measure(
            *tool(*ours, "--rooms=simulated", data, work / "simulated")
        ),
    }
    kaldi = next(iter(costs.values())).cpu
    rows = [[name, f"{each.cpu:.1f}", f"{each.cpu / kaldi:.2f}"] for name, each in costs.items()]
    print_table(f"{len(recordings)} utterances of AN4, in a room and noise", ["", "CPU, s", "Ratio"], rows)

    more = write_data(work / "more", recordings * 4)
    peaks = costs["`augment-data`"], measure(*tool(*ours, measured, more, work / "fourfold"))
    rows = [
        [str(len(recordings) * times), f"{each.megabytes:.0f}"]
        for times, each in zip((1, 4), peaks, strict=True)
    ]
    print_table("Memory", ["Utterances", "Peak, MB"], rows)


def write_click(path, seconds, at):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        before = round(at * RATE)
        file.writeframes(bytes(2 * before) + b"\xff\x7f" + bytes(2 * (round(seconds * RATE) - before)))


def accuracy(work, recordings):
    import numpy as np
    from pyroomacoustics.experimental import measure_rt60

    from kaldi_plugins.augment import AugmentOptions, augment_data
    from kaldi_plugins.augment.levels import active_level, rms_level
    from kaldi_plugins.io import read_waveforms

    def written(src, name, copies=0, **options):
        augment_data(src, work / name, AugmentOptions(**options), copies=copies)
        return {key: each.samples for key, each in read_waveforms(f"scp:{work / name}/wav.scp", channel=0)}

    data, rows = write_data(work / "some", recordings[:: len(recordings) // 30][:30]), []
    audio = written(
        data, "grid", noise="crowd,babble", snrs="clean,30,20,10,0", rooms="simulated", num_rooms=5
    )
    for snr in 30, 20, 10, 0:
        pairs = [(audio[f"room-{key[-7:]}"], audio[key]) for key in audio if f"_{snr}-" in key]
        unscaled = [(speech, noisy) for speech, noisy in pairs if abs(noisy).max() < 32767]
        errors = [active_level(speech, RATE) - rms_level(noisy - speech) - snr for speech, noisy in unscaled]
        rows.append([str(snr), str(len(errors)), f"{np.abs(errors).max():.3f}"])
    print_table("SNR, in simulated rooms", ["Asked, dB", "Utterances", "Largest error, dB"], rows)

    write_click(work / "long.wav", 2, 0.01)
    click, rows = write_data(work / "long", [work / "long.wav"]), []
    for rt60 in 0.2, 0.5, 1.0:
        clicks = written(click, f"rt{rt60}", 20, rooms="simulated", rt60=str(rt60), num_rooms=1000).values()
        times = [[measure_rt60(each, RATE, decay_db=span) for each in clicks] for span in (20, 30)]
        rows.append([str(rt60), *(f"{100 * np.abs(np.array(each) / rt60 - 1).max():.0f}" for each in times)])
    header = ["Asked, s", "Largest error of T20, %", "Of T30, %"]
    print_table("RT60 of a click in 20 rooms, by pyroomacoustics", header, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["cost", "accuracy"])
    only = parser.parse_args().only
    with tempfile.TemporaryDirectory() as folder:
        for part in cost, accuracy:
            if only in (None, part.__name__):
                part(Path(folder), an4_recordings())

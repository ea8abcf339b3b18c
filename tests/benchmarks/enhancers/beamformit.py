"""BeamformIt as a stage. It must be on the PATH."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from kaldi_plugins.stage import stage


@stage("beamformit", takes="audio", all_channels=True)
def beamformit(samples, rate):
    """With the settings of Kaldi's CHiME-4 recipe."""
    config = Path(os.environ["KALDI_ROOT"], "egs/chime4/s5_6ch/conf/chime4.cfg")
    with tempfile.TemporaryDirectory() as folder:
        names = [f"{number}.wav" for number in range(samples.shape[1])]
        for name, channel in zip(names, samples.T, strict=True):
            soundfile.write(Path(folder, name), 0.5 * channel / abs(samples).max(), rate)
        Path(folder, "channels").write_text(f"out {' '.join(names)}\n")
        places = "--source_dir", folder, "--result_dir", folder, "-c", f"{folder}/channels"
        subprocess.run(
            ["BeamformIt", "-s", "out", "--config_file", config, *places], check=True, capture_output=True
        )
        found = soundfile.read(Path(folder, "out.wav"))[0][: len(samples)]
    return np.pad(found * samples[:, 0].std() / found.std(), (0, len(samples) - len(found)))

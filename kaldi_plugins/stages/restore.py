from kaldi_plugins.arrays import FULL_SCALE
from kaldi_plugins.restore.restorer import RestoreOptions, restore_audio
from kaldi_plugins.stage import Floats, stage


@stage("restore", takes="audio", own_tool="restore-audio", all_channels=True)
class RestoreStage:
    """Take noise and reverberation out of audio, for a recogniser that stays as it is."""

    def __init__(self, options: RestoreOptions) -> None:
        self._keywords = options.keywords()

    def __call__(self, samples: Floats, rate: int) -> Floats:
        return restore_audio(samples, rate, full_scale=FULL_SCALE, **self._keywords)

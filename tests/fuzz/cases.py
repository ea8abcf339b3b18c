"""The numbered cases of one parser. A case's number is its seed."""

import random
import warnings
from pathlib import Path

from fuzz import data_files, models
from kaldi_plugins.errors import InputError

TARGETS = {
    "archives": data_files.archives,
    "htk": data_files.htk_files,
    "lattices": data_files.lattices,
    "wav": data_files.wav_files,
    "sphere": data_files.sphere_files,
    "compressed-audio": data_files.compressed_audio,
    "rttm": data_files.rttm_files,
    "fst": models.graphs,
    "kaldi-models": models.acoustic_models,
    "model-files": models.model_files,
}


class Campaign:
    """Works in the current folder."""

    def __init__(self, parser):
        self.samples = list(TARGETS[parser]())
        self._originals = [Path(sample.name).read_bytes() for sample in self.samples]
        for sample in self.samples:
            sample.check()  # a sample that is refused as it is would test nothing

    def case(self, number):
        index = number % len(self.samples)
        return self.samples[index], self.samples[index].damage(self._originals[index], random.Random(number))

    def run(self, number):
        """Whether the damaged file was accepted. Anything but a refusal in one line is raised."""
        sample, data = self.case(number)
        Path(sample.name).write_bytes(data)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                sample.check()
        except InputError as error:
            if "\n" in str(error):
                raise AssertionError("the error is not one line") from error
            return False
        finally:
            Path(sample.name).write_bytes(self._originals[number % len(self.samples)])
        return True

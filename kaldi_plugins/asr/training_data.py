"""A data directory as batches of training examples, whole or as one job's shard."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from kaldi_plugins.asr.recogniser_input import InputOptions
from kaldi_plugins.asr.training_set import Example
from kaldi_plugins.errors import InputError
from kaldi_plugins.io.text import read_map, read_transcripts

# Jobs take whole batches, so that the statistics are the same for any number of jobs.
BATCH_SIZE = 128


def read_batches(data: Path, job: int = 1, num_jobs: int = 1) -> Iterator[list[Example]]:
    """Features under the directory's ``cmvn.scp``, if it has one, with their transcripts."""
    transcripts, keys = read_transcripts(data / "text"), read_map(data / "feats.scp")
    if missing := keys.keys() - transcripts.keys():
        raise InputError(f"{data / 'text'} has no transcript of '{min(missing)}'")
    batch_of = {key: index // BATCH_SIZE for index, key in enumerate(keys)}
    options = InputOptions()
    if (data / "cmvn.scp").exists():
        options = InputOptions(cmvn_stats=f"scp:{data / 'cmvn.scp'}", utt2spk=f"ark:{data / 'utt2spk'}")
    table = options.read(f"scp:{data / 'feats.scp'}", lambda key: batch_of[key] % num_jobs == job - 1)
    for _, entries in groupby(table, lambda entry: batch_of[entry[0]]):
        yield [Example(key, features, transcripts[key]) for key, features in entries]

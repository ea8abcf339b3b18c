"""The flags that tell a tool which speaker said which utterance."""

from dataclasses import dataclass

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.kaldi.table_reader import read_token_map
from kaldi_plugins.options import Options, option


@dataclass(frozen=True, kw_only=True)
class SpeakerOptions(Options):
    utt2spk: str | None = option(None, "Rspecifier of each utterance's speaker")
    spk2utt: str | None = option(None, "Rspecifier of each speaker's utterances")


class Speakers:
    """The speaker of each utterance. Without either flag, each utterance is its own."""

    def __init__(self, options: SpeakerOptions) -> None:
        if options.utt2spk and options.spk2utt:
            raise InputError("give --utt2spk or --spk2utt, not both")
        self.source = options.utt2spk or options.spk2utt
        self.utt2spk: dict[str, str] = {}
        for key, values in read_token_map(self.source).items() if self.source else ():
            if options.utt2spk and len(values) != 1:
                raise InputError(f"{self.source}: '{key}' has {len(values)} speakers; is this a spk2utt?")
            for value in values:
                utterance, speaker = (key, value) if options.utt2spk else (value, key)
                if self.utt2spk.setdefault(utterance, speaker) != speaker:
                    raise InputError(f"{self.source}: '{utterance}' has two speakers; is this a utt2spk?")

    def of(self, utterance: str) -> str:
        if not self.source:
            return utterance
        if utterance not in self.utt2spk:
            raise InputError(f"{self.source} gives no speaker for '{utterance}'")
        return self.utt2spk[utterance]

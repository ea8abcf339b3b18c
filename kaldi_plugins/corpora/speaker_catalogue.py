"""The audio that the speaker embedding learns from, and the meeting on which diarisation is developed."""

from kaldi_plugins.corpora.catalogue import Archive, Files, OpenCorpus

SPEAKER_TRAINING_AUDIO = {
    "common-voice": OpenCorpus(
        "a sample of Mozilla's Common Voice 6.1, in 58 languages",
        "CC0",
        (
            Archive(
                "omnilingo/rsample-100-cv-corpus-6.1-2020-12-11",
                "6785f863fec9770151abfe50a5e3e3787fd20ba2",
                {"*/validated.tsv": 58, "*/clips/*.mp3": 5634},
                "db58228116c6cd20e4db43b92ee2495a63f63158d6a6730fe13aa8d2268301f8",
                but=("en/*",),
            ),
        ),
    ),
    "mini-librispeech": OpenCorpus(
        "ten utterances from each chapter of Mini LibriSpeech, by Panayotov, Chen, Povey and Khudanpur",
        "CC BY 4.0",
        (
            Archive(
                "zhangrui0712/Voice-Age",
                "c13f844098b754edb9c60b8deb1aa586bc461d8a",
                {"*/*/*-000?.flac": 280},
                "ef9f4e36e4c12df8320e6007d3f1aad7d5157d175a618e3a2ba1b26de1aacd89",
                within="LibriSpeech/train-clean-5",
                but=("19/*",),
            ),
        ),
    ),
}

MEETING_AUDIO = {
    "meeting": OpenCorpus(
        "the first seven minutes of the AMI meeting ES2002a, with the turns of AMI-diarization-setup",
        "CC BY 4.0",
        (
            Files(
                "solpbc/field_journal",
                "f2b367e13ef1e0c8c6136702179583f1e1ef209b",
                "journal/20260201/field.audio/091500_420",
                {"audio.flac": "ea63e7c9abc3ebbe0456a3d312a1cda7118b2634e6358a4f1184c7a11b1dcd70"},
            ),
            Files(
                "pyannote/AMI-diarization-setup",
                "5182c80724f7a21d06aad4f373f2ae6d1da9d8ea",
                "only_words/rttms/train",
                {"ES2002a.rttm": "3153efc675b16b7c47c6e49a3b48602613b3dfcf0ca16f590fb7541176c0f0b2"},
            ),
        ),
    ),
}

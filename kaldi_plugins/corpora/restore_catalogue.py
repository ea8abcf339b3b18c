"""The speech that the gentle mode's postfilter learns from, and the real room in which it is developed."""
# ruff: noqa: E501 - a checksum stays on the line of its file

from kaldi_plugins.corpora.catalogue import Archive, Files, OpenCorpus

POSTFILTER_AUDIO = {
    "read-speech": OpenCorpus(
        "Mini LibriSpeech with its transcripts, by Panayotov, Chen, Povey and Khudanpur",
        "CC BY 4.0",
        (
            Archive(
                "zhangrui0712/Voice-Age",
                "c13f844098b754edb9c60b8deb1aa586bc461d8a",
                {"*/*/*.flac": 1481, "*/*/*.trans.txt": 28},
                "3b9f5e09ba4a57c173ed0eab979b0709df8d5ee60c12d71659e34c2ce8be02d0",
                within="LibriSpeech/train-clean-5",
                but=("19/*",),
            ),
        ),
    ),
}

# By speaker, distractor and microphone. The repository's other speakers are kept for measuring releases.
_JOURNAL = {
    "sp0083-musi-mc01": (
        "20260201/field.audio/070000_17",
        "bd334bfa69c307021975b137181aecd2540729d8422c6a1d55d80245020adfd4",
    ),
    "sp0083-babb-mc03": (
        "20260201/field.audio/070100_17",
        "258909689ff91e5571a6f3399fce12e701b6ae3724845c0ff2b79ee9da66ab35",
    ),
    "sp0083-none-mc05": (
        "20260201/field.audio/070200_17",
        "b880423c91c1ddeb60b340388eb7fe8d5fa072d951ce0864f2f5c97948e995bd",
    ),
    "sp0093-tele-mc01": (
        "20260201/field.audio/071000_16",
        "a503874f05bf522126b9fd33c0412630a47831303535c8d2f5cdd9d8c58c0b15",
    ),
    "sp0093-babb-mc03": (
        "20260201/field.audio/071100_16",
        "2a9f86bcbaf749b35bfea37bcb2a1d9306636becca9e185ea5e1483bd32b05ec",
    ),
    "sp0093-babb-mc05": (
        "20260201/field.audio/071200_16",
        "eb7f6e9d1523a03f640d1f8a738aac9bedc5ac5c9f8e15700042a37dce5864a0",
    ),
    "sp0150-musi-mc01": (
        "20260201/field.audio/072000_17",
        "f714b4873a208e003e88a06da04285f2faaea44200639b29c6f70250028c0868",
    ),
    "sp0150-none-mc03": (
        "20260201/field.audio/072100_17",
        "0a92f3a8f96207a257a54e4a0905372ae97ac7187d4fc16a061f4408e2b90e7e",
    ),
    "sp0150-none-mc05": (
        "20260201/field.audio/072200_17",
        "ffb70d8a6661c6a732310e6c8c9d7bc658d9e408e524520e7843124053a5a52f",
    ),
    "sp0196-none-mc01": (
        "20260202/field.audio/071000_17",
        "764362c78c82f51acf4b09a5fd16fd8cc484e44e1170559a1b17ee8b4b5771d9",
    ),
    "sp0196-musi-mc03": (
        "20260202/field.audio/071100_17",
        "49bd4d4e3b13af70fa8fea90beed593a372a51021d4ae249c577c8924e16e348",
    ),
    "sp0196-tele-mc05": (
        "20260202/field.audio/071200_17",
        "e092372be4e5998f09c5d713a02b30ffad86ac7182e431f15b29e684fb1db55f",
    ),
    "sp0250-none-mc01": (
        "20260203/field.audio/071000_17",
        "c769fd577e80f36dab5a8da207d8fd9121457be5d1455d0ae2d5f96f74b0e70d",
    ),
    "sp0250-musi-mc03": (
        "20260203/field.audio/071100_17",
        "43e9de003acebc22642e0760b3334aec0fe554648463f861f6789c4d007bf9d8",
    ),
    "sp0250-tele-mc05": (
        "20260203/field.audio/071200_17",
        "f414e95233b6bddee340b07e3a4a476a1d8dbc04474c617e54a2bbe7cab2b31e",
    ),
    "sp0288-none-mc01": (
        "20260203/field.audio/072000_17",
        "b753a6fb38fbb99362ad394ee4e0c0b5e2cbabd69ecd610368dcbb3abdee53c4",
    ),
    "sp0288-tele-mc03": (
        "20260203/field.audio/072100_17",
        "85dbc7af40cb26a8534a55378e6ba8ff5f228b78c8b4a9eab54c6dabcf05392e",
    ),
    "sp0288-musi-mc05": (
        "20260203/field.audio/072200_17",
        "6b6eeb1ad2d9df41663af54eef670512934654b536f6e70ad29d9c99db33a536",
    ),
}
_JOURNAL_AT = "solpbc/field_journal", "f2b367e13ef1e0c8c6136702179583f1e1ef209b"
_SUBSET_AT = "Lab41/VOiCES-subset", "6284c9f83d1190c0a5c5054c32bcb666cb3d44a9"

ROOM_AUDIO = {
    "voices": OpenCorpus(
        "22 recordings of VOiCES, by SRI International and Lab41: read speech, played into a real room",
        "CC BY 4.0",
        (
            *(
                Files(*_JOURNAL_AT, f"journal/{folder}", {"audio.wav": sha256}, key)
                for key, (folder, sha256) in _JOURNAL.items()
            ),
            Files(
                *_SUBSET_AT,
                "VOiCES_workshop/data",
                {
                    "Lab41-SRI-VOiCES-rm1-babb-sp0083-ch003054-sg0005-mc12-lav-wal-dg090.wav": "16fa60684e1bffef81a34e1d8c382347fc8aab77f3e624282b24e05a2a1aad51",
                    "Lab41-SRI-VOiCES-rm1-musi-sp0083-ch003054-sg0005-mc07-stu-beh-dg090.wav": "edebf7e16afff518bd216db441ffec1bea9483a9ac9f59c77b89d60b1a8e375d",
                    "Lab41-SRI-VOiCES-rm1-none-sp0083-ch003054-sg0005-mc01-stu-clo-dg090.wav": "7d3a002ee304253b3f80d20d950adf48b3180b6ebfcb84af3d1680f2de916773",
                    "Lab41-SRI-VOiCES-rm1-tele-sp0083-ch003054-sg0005-mc03-stu-mid-dg090.wav": "2677079ff264ef36e0a91353bcb8a492f2e26b443536eeb72c348baa266a0153",
                },
            ),
            Files(
                *_SUBSET_AT,
                ".",
                {
                    "Lab41-SRI-VOiCES_ref_SUBSET.csv": "ed326c5e0c8f97692d8e27ebb153478b9136c14db20cc7c1da24128ea67b5b63"
                },
            ),
        ),
    ),
}

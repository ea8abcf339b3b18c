"""The names of audio and video formats, by their first bytes."""

import re
from pathlib import Path

WAV_MAGIC = rb"(?:RIFF|RIFX|RF64|BW64)(?s:....)WAVE"

# None of these is likely to start raw samples, as MP3's and AAC's bare sync words are.
_SIGNATURES = {
    "WAV": WAV_MAGIC,
    "FLAC": rb"fLaC",
    "Ogg": rb"OggS\0",
    "SPHERE": rb"NIST_1A",
    "MP3": rb"ID3[\x02-\x04]\0",
    "AIFF": rb"FORM....AIF[FC]",
    "AU": rb"\.snd|dns\.",
    "CAF": rb"caff\0",
    "Wave64": rb"riff\x2e\x91\xcf\x11",
    "MP4 (m4a, mov, 3gp)": rb"....(ftyp|moov|mdat|wide|styp)",
    "Matroska or WebM": rb"\x1a\x45\xdf\xa3",
    "Windows Media (wma, wmv)": rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",
    "AVI": rb"RIFF....AVI ",
    "Flash video": rb"FLV\x01",
    "MPEG video": rb"\0\0\x01\xba[\x21-\x7f]",
    "RealMedia": rb"\.RMF|\.ra\xfd",
    "AMR": rb"#!AMR",
    "WavPack": rb"wvpk",
    "Monkey's Audio": rb"MAC ",
    "True Audio": rb"TTA1",
    "Musepack": rb"MPCK",
    "Shorten": rb"ajkg",
    "DSD": rb"DSD |FRM8",
}
_SYNC_WORDS = {
    "AAC": rb"\xff[\xf0\xf1\xf8\xf9]|ADIF",
    "AC-3": rb"\x0b\x77",
    "DTS": rb"\x7f\xfe\x80\x01",
    "an MPEG transport stream": rb"(....)?(G.{187}(....)?){3}",
}
_MPEG_AUDIO = rb"\xff[\xe2\xe3\xf2-\xf5\xfa-\xfd][\x10-\xef]"


def format_by_signature(head: bytes) -> str | None:
    """Twelve bytes are enough."""
    return next((name for name, start in _SIGNATURES.items() if re.match(start, head, re.DOTALL)), None)


def format_by_sync_word(head: bytes) -> str | None:
    """What a stream with these first bytes may be. Raw samples seldom start so."""
    starts = _SYNC_WORDS | {"MP3": _MPEG_AUDIO, "an MPEG transport stream": rb"G\x40[\0\x11][\x10-\x3f]\0"}
    return next((name for name, start in starts.items() if re.match(start, head)), None)


def looks_like_audio(path: str | Path) -> bool:
    """By its first bytes. A file that cannot be read may be audio, and its reader will report it."""
    try:
        with open(path, "rb") as file:
            head = file.read(1024)
    except OSError:
        return True
    is_picture = re.match(rb"....ftyp(hei[cx]|mif1|avif|crx )", head, re.DOTALL)
    return bool(re.match(_MPEG_AUDIO, head) or (describe_format(head) and not is_picture))


def describe_format(head: bytes) -> str | None:
    """For a file that is known not to be raw samples, by its first kilobyte."""
    by_sync = (name for name, start in _SYNC_WORDS.items() if re.match(start, head, re.DOTALL))
    return format_by_signature(head) or next(by_sync, None)

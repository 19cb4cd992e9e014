"""What a file's ending, or its first bytes, say about the audio in it."""

import os
import re
from typing import NamedTuple


class Headerless(NamedTuple):
    coding: str  # under libsndfile's name or, in lower case, FFmpeg's
    rate: int


# Asterisk's, FreeSWITCH's and sox's endings. All are mono.
TELEPHONE = {
    **dict.fromkeys((".ulaw", ".mulaw", ".ul", ".ulw", ".mu", ".pcmu"), Headerless("ULAW", 8000)),
    **dict.fromkeys((".alaw", ".al", ".alw", ".pcma"), Headerless("ALAW", 8000)),
    **dict.fromkeys((".sln", ".slin"), Headerless("PCM_16", 8000)),
    **{f".sln{khz}": Headerless("PCM_16", 1000 * khz) for khz in (12, 16, 24, 32, 48, 96, 192)},
    ".sln44": Headerless("PCM_16", 44100),
    ".gsm": Headerless("gsm", 8000),
    ".g722": Headerless("g722", 16000),
    ".g729": Headerless("g729", 8000),
}
RATELESS = {  # these are refused, with the command that converts them
    **dict.fromkeys((".raw", ".pcm"), "sox -t raw -r 16000 -e signed -b 16 -c 1"),
    ".vox": "sox -r 8000",
    ".g726": "ffmpeg -f g726le -sample_rate 8000 -i",
}
VIDEO = (".mov", ".mkv", ".avi", ".m4v", ".ogv", ".wmv", ".flv", ".mpg", ".mpeg", ".m2ts")
AUDIO_SUFFIXES = (
    *(".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".nist", ".wv1", ".wv2"),
    *(".aif", ".aiff", ".aifc", ".au", ".snd", ".caf", ".w64", ".rf64", ".bwf"),
    *(".m4a", ".mp4", ".aac", ".wma", ".webm", ".amr", ".3gp", ".mka", ".wv", ".shn"),
    *(".weba", ".m4b", ".awb", ".3ga", ".3gpp", ".3g2", ".spx", ".mp2", ".mpga", ".ac3", ".wav49"),
    *TELEPHONE,
    *RATELESS,
    *VIDEO,
)

SIGNATURE_BYTES = 12
_SIGNATURES = {  # each long enough that raw samples will not start with it
    "WAV": rb"RIF[FX]....WAVE",
    "RF64": rb"(?:RF|BW)64",
    "Wave64": rb"riff\x2e\x91",
    "AVI": rb"RIFF....AVI ",
    "FLAC": rb"fLaC",
    "Ogg": rb"OggS",
    "MP3": rb"ID3[\x02-\x04]",
    "SPHERE": rb"NIST",
    "AIFF": rb"FORM",
    "AU": rb"\.snd",
    "SoX": rb"\.SoX",
    "CAF": rb"caff",
    "WebM or Matroska": rb"\x1a\x45\xdf\xa3",
    "MP4 or m4a": rb"....(?:ftyp|moov|mdat|styp|moof)",
    "AMR": rb"#!AMR",
    "WMA or WMV": rb"\x30\x26\xb2\x75",
    "WavPack": rb"wvpk",
    "FLV": rb"FLV\x01",
}
_FORMATS = tuple(_SIGNATURES)
_ANY_SIGNATURE = re.compile(b"|".join(b"(%b)" % mark for mark in _SIGNATURES.values()), re.DOTALL)


def suffix_of(name: str) -> str:
    return os.path.splitext(name)[1].lower()


def signed_format(head: bytes) -> str | None:
    """The name of the format whose signature the bytes start with."""
    match = _ANY_SIGNATURE.match(head)
    return _FORMATS[match.lastindex - 1] if match and match.lastindex else None

"""Text and containers that are not read, and must never be taken for raw samples."""

import re

from .recording import RecordingError

_UNPACK = "unpack it first"
_CONVERT = "convert its samples to SigMF, WAV, .npy or raw"
_WRONG = "name the recording"
_LEAST_ASCII = 0.9  # of text; the bytes of cu8 noise lie above 126 half of the time

# Each signature is long enough that noise does not spell it.
_KNOWN = (
    (rb"\x1f\x8b\x08[\x00-\x1f].{4}[\x00\x02\x04]", "compressed with gzip", _UNPACK),
    (rb"BZh[1-9]1AY&SY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ\x00", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd|\x04\x22\x4d\x18", "compressed with zstd or lz4", _UNPACK),
    (rb"PK\x03\x04|PK\x05\x06|.{257}ustar|7z\xbc\xaf\x27\x1c|Rar!\x1a\x07", "an archive", _UNPACK),
    (rb"fLaC|OggS\x00|FORM.{4}AIF|caff\x00|riff\x2e\x91|\.snd\x00", "audio, but no WAV", _CONVERT),
    (rb"BLUE(EEEI|IEEE)", "a Midas BLUE file", _CONVERT),
    (rb"TDSm", "a TDMS file", _CONVERT),
    (rb"CDF[\x01\x02\x05]\x00", "a netCDF file", _CONVERT),
    (rb"PAR1\x15|ARROW1|SQLite format 3", "a table", _CONVERT),
    (rb"\x80[\x04\x05]\x95.{4}\x00{4}|\x80[\x02\x03]cnumpy", "a Python pickle", _CONVERT),
    (rb"Octave-1-[LB]", "in Octave's own format", "save it again with '-v7'"),
    (rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n.{4}M<\+", "a packet capture", _CONVERT),
    (rb"MCHQ", "a captured stream of the KrakenSDR suite", "record with gr-eee record"),
    (rb"\x89PNG\r\n|\xff\xd8\xff.{3}(JFIF|Exif)|GIF8[79]a", "a picture", _WRONG),
    (rb"%PDF-|\xd0\xcf\x11\xe0\xa1\xb1", "a document", _WRONG),
    (rb"RIFF.{4}(AVI |WEBP)|.{4}ftyp", "a film or a picture", _WRONG),
    (rb"(\xff\xfe|\xfe\xff\x00)([\t\n\r -\xff]\x00){16}", "text in UTF-16", _WRONG),
    (rb"\x7fELF", "a program", _WRONG),
)


def refuse_foreign(head: bytes, name: object) -> None:
    """Raise if a file that starts with these bytes is known to be something else."""
    for signature, what, cure in _KNOWN:
        if re.match(signature, head, re.DOTALL):
            raise RecordingError(f"{name} is {what}, not raw samples: {cure}")
    text = head.decode("utf-8-sig", errors="replace")
    if _is_text(text):
        raise RecordingError(f"{name} is text, not a recording: {_cure_for_text(text)}")


def _is_text(text: str) -> bool:
    is_utf_8 = "\ufffd" not in text[:-1]  # the last may be cut in two
    return (
        not re.search(r"[\x00-\x08\x0e-\x19\x1c-\x1f\x7f]", text)
        and re.search(r"[\s,;]", text) is not None
        and len(set(text)) > 2
        and (is_utf_8 or len(text.encode("ascii", "ignore")) >= _LEAST_ASCII * len(text))
    )


def _cure_for_text(text: str) -> str:
    if "git-lfs" in text:
        return "it stands for a file that 'git lfs pull' fetches"
    if '"core:' in text:
        return "if it is SigMF metadata, end its name in .sigmf-meta"
    return "if it lists samples, load them with numpy and save them as .npy"

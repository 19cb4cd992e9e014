"""The corpora's folders, as their publishers lay them out, as utterances with plain transcripts."""

import csv
import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path

import hushmm

Listed = tuple[Path, str, str]  # the audio, the speaker and the transcript


def librispeech(folder: Path) -> Iterator[Listed]:
    for table in sorted(folder.rglob("*.trans.txt")):
        for line in table.read_text("utf-8").splitlines():
            name, _, text = line.partition(" ")
            yield table.with_name(f"{name}.flac"), name.partition("-")[0], text


def common_voice(folder: Path) -> Iterator[Listed]:
    """Version 1's cv-valid-*.csv, which names no speakers, and later versions' validated.tsv."""
    for table in sorted(folder.rglob("cv-valid-*.csv")):
        for row in csv.DictReader(table.read_text("utf-8").splitlines()):
            yield table.parent / row["filename"], row["filename"], row["text"]
    for table in sorted(folder.rglob("validated.tsv")):
        clips = {path.name: path for path in table.parent.rglob("*.mp3")}
        lines = table.read_text("utf-8").splitlines()
        for row in csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE):
            if row["path"] in clips:
                yield clips[row["path"]], row["client_id"][:16], row["sentence"]


def speechocean(folder: Path) -> Iterator[Listed]:
    for table in sorted(folder.glob("*/wav.scp")):
        paths, speakers, texts = (
            dict(line.split(maxsplit=1) for line in table.with_name(name).read_text().splitlines())
            for name in ("wav.scp", "utt2spk", "text")
        )
        yield from ((folder / path, speakers[key], texts[key]) for key, path in paths.items())


def arctic(folder: Path) -> Iterator[Listed]:
    """cmuarctic.data, beside a folder for each speaker."""
    prompts = dict(re.findall(r'\( (\w+) "(.*)" \)', (folder / "cmuarctic.data").read_text()))
    for path in sorted(folder.rglob("arctic_*.wav")):
        if path.stem in prompts:
            yield path, path.relative_to(folder).parts[0], prompts[path.stem]


READERS = {
    "librispeech": librispeech,
    "common-voice": common_voice,
    "speechocean762": speechocean,
    "arctic": arctic,
}


def words_of(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\w+(?:'\w+)*", text.lower().replace("’", "'")))


def read_corpora(root: Path) -> list[hushmm.Utterance]:
    """Missing recordings are passed over."""
    found: dict[str, hushmm.Utterance] = {}
    for name, reader in READERS.items():
        for path, speaker, text in reader(root / name) if (root / name).is_dir() else ():
            if path.is_file():
                (utterance,) = hushmm.read_inputs([path])
                key = f"{name}-{path.parent.name}-{path.stem}"
                found[key] = dataclasses.replace(
                    utterance, key=key, speaker=f"{name}-{speaker}", text=words_of(text)
                )
    if not found:
        raise hushmm.InputError(f"{root}: it has none of the folders {', '.join(READERS)}")
    return list(found.values())


def read_sounds(root: Path) -> tuple[list[Path], list[Path]]:
    """The recordings of noise and music, and the rooms' impulse responses."""

    def under(*names: str) -> list[Path]:
        paths = (path for name in names for path in (root / name).rglob("*"))
        return sorted(path for path in paths if path.suffix in (".flac", ".mp3", ".ogg", ".wav"))

    return under("noise", "music"), under("rooms")

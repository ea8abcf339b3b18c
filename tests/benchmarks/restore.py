"""The table of docs/restore.md. Each column is a run of `compare`, which keeps what it has decoded in OUT."""

import argparse
import csv
import os
import re
import shutil
import subprocess
from itertools import groupby
from pathlib import Path

from kaldi_plugins.corpora import an4
from kaldi_plugins.corpora.sources import audio_files
from kaldi_plugins.io.resources import corpora_folder
from kaldi_plugins.io.text import read_map, write_map

from measure import print_table, tool
from restore_conditions import NOISES

PEERS = Path(__file__).absolute().parent / "enhancers"
ROWS = {
    "none": None,
    "full": "restore",
    "live": f"{PEERS}/live.py",
    "full-wpe": "restore --wpe",
    "gentle": "restore --mode=gentle",
    "gentle-live": f"{PEERS}/live.py --mode=gentle",
    "nara_wpe": f"{PEERS}/nara.py",
    "gtcrn": f"{PEERS}/gtcrn.py",
    "gentle-beamform": "restore --mode=gentle --beamform",
    "full-wpe-beamform": "restore --wpe --beamform",
    "nara_wpe-beamformit": f"{PEERS}/nara.py --array | {PEERS}/beamformit.py",
}
COLUMNS = {
    "room-whisper": "gentle gentle-live full nara_wpe gtcrn",
    "room-pocketsphinx": "full full-wpe gentle",
    "pairs-whisper": "gentle gentle-beamform nara_wpe-beamformit",
    "array-whisper": "gentle gentle-beamform nara_wpe-beamformit full",
    "quiet-whisper": "gentle full",
    "an4array-gmm": "full live gentle gentle-beamform full-wpe-beamform",
    "an4array-tdnn": "full gentle gentle-beamform full-wpe-beamform",
    "an4rooms-gmm": "full live full-wpe gentle nara_wpe gtcrn",
    "an4rooms-tdnn": "full gentle",
    "an4-gmm": "full gentle",
    "an4-tdnn": "full gentle",
}
ARRAY = "--snrs=5 --rooms=simulated --rt60=0.5 --microphones=4 --num-rooms=10"
# The multi-condition TDNN has heard the other three test noises.
AN4 = "--noise=inside-a-train,highway,supermarket,restaurant,airport --draw-per=speaker"
DEGRADED = {
    "array": ("quiet", f"--noise={','.join(NOISES['test'])} {ARRAY}"),
    "an4array": ("an4", f"{AN4} {ARRAY}"),
    "an4rooms": ("an4", f"{AN4} --snrs=15 --rooms=measured"),
}
SENTENCES_A_CHAPTER = 9
# Of VOiCES. A speaker may have read others too.
PASSAGES = (
    *("sp0083-ch003054-sg0005", "sp0093-ch126208-sg0004", "sp0150-ch126107-sg0026"),
    *("sp0196-ch122150-sg0018", "sp0250-ch142276-sg0020", "sp0288-ch130994-sg0008"),
)


def write_data(folder, utterances):
    """From each key's audio, text and speaker."""
    folder.mkdir(parents=True)
    for column, name in enumerate(["wav.scp", "text", "utt2spk"]):
        write_map(folder / name, {key: str(utterances[key][column]) for key in sorted(utterances)})


def voices():
    """By speaker, distractor and microphone. Each speaker reads one passage."""
    paths, found = audio_files("voices"), {}
    with next((corpora_folder() / "voices").glob("*.csv")).open() as file:
        rows = [row for row in csv.reader(file) if any(passage in row[0] for passage in PASSAGES)]
    texts = {re.search(r"sp\d+", name)[0]: text.upper() for name, text in rows}
    for path in paths:
        named = re.search(r"rm1-(\w+)-(sp\d+)-.*-(mc\d+)", path.name)
        key = named.expand(r"\2-\1-\3") if named else path.parent.name
        found[key] = path, texts[key[:6]].strip(), key[:6]
    return found


def pairs():
    """The recordings that two microphones made, the nearer one first."""
    found = {}
    for key, group in groupby(sorted(voices().items()), lambda item: item[0][:-5]):
        if len(both := [value for _, value in group]) == 2:
            found[key] = f"sox -M {both[0][0]} {both[1][0]} -t wav - |", *both[0][1:]
    return found


def sentences():
    found = {}
    for transcript in sorted(corpora_folder().glob("librispeech/chapters/*/*/*.trans.txt")):
        for key, text in list(read_map(transcript).items())[1 : 1 + SENTENCES_A_CHAPTER]:
            found[key] = transcript.parent / f"{key}.flac", text, key.split("-")[0]
    return found


def letters():
    utterances = an4.read_an4(corpora_folder() / "an4", "test")
    return {each.key: (each.audio, " ".join(each.words), each.speaker) for each in utterances}


def prepare(name, out):
    folder = out / "data" / name
    if folder.exists():
        return folder
    if name in DEGRADED:
        source, flags = DEGRADED[name]
        command = tool("augment-data", "--copies=1", *flags.split(), prepare(source, out), folder)
        subprocess.run(command, check=True)
    else:
        write_data(folder, {"room": voices, "pairs": pairs, "quiet": sentences, "an4": letters}[name]())
    return folder


def recogniser_flags(name, arguments):
    if name == "gmm":
        reference, folder = (
            Path(os.environ["KALDI_PLUGINS_REFERENCE"], "kaldi-reference"),
            arguments.out / "tri1",
        )
        if not folder.exists():
            shutil.copytree(reference / "lang", folder / "graph", copy_function=shutil.copyfile)
            (folder / "graph").chmod(0o755)
            shutil.copyfile(reference / "an4-tri1/HCLG.fst", folder / "graph/HCLG.fst")
            shutil.copyfile(reference / "an4-tri1/final.mdl", folder / "final.mdl")
            (folder / "mfcc.conf").write_text("--use-energy=false\n")
        return [f"--recogniser={folder}", f"--mfcc-config={folder}/mfcc.conf"]
    return {
        "whisper": ["--recogniser=whisper:openai/whisper-base", "--language=en", "--normalise=english"],
        "pocketsphinx": ["--recogniser=pocketsphinx", "--normalise=english"],
        "tdnn": [f"--recogniser={arguments.tdnn}"],
    }[name]


def read_cells(path):
    return dict(re.findall(r"(?m)^\| \w+ +\| +([\w-]+) \| +([\d.]+) \|", path.read_text()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--columns", nargs="*", choices=COLUMNS, default=list(COLUMNS), help="to decode now")
    parser.add_argument("--rows", nargs="+", choices=list(ROWS)[1:], help="in place of each column's own")
    parser.add_argument(
        "--tdnn", help="the multi-condition TDNN of egs/an4's swaps; else its columns are left out"
    )
    parser.add_argument("--nj", default="1")
    arguments = parser.parse_args()
    for column in arguments.columns:
        data, recogniser = column.split("-")
        if recogniser != "tdnn" or arguments.tdnn:
            stages = ",".join(f"{row}={ROWS[row]}" for row in arguments.rows or COLUMNS[column].split())
            flags = [*recogniser_flags(recogniser, arguments), f"--stages={stages}", f"--nj={arguments.nj}"]
            subprocess.run(
                tool("compare", *flags, prepare(data, arguments.out), arguments.out / column), check=True
            )
    results = {column: arguments.out / column / "results.md" for column in COLUMNS}
    cells = {column: read_cells(path) for column, path in results.items() if path.exists()}
    print_table(
        "WER", ["Stage", *cells], ([row, *(each.get(row, "") for each in cells.values())] for row in ROWS)
    )


if __name__ == "__main__":
    main()

"""Record a release: tiny models of each kind, what it makes with them, and all that it offers by name.

    mkdir release && git archive e8d07a6 | tar -x -C release
    PYTHONPATH=release:release/tests python tests/released/record.py tests/released/0.1.0

It uses the internals of that commit. A record is never made again: a later release gets a folder of its own.
"""

import importlib
import inspect
import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import kaldi_plugins
from kaldi_plugins.cli import arguments, launch
from kaldi_plugins.io.text import read_map, write_map
from kaldi_plugins.robust import frontend_model

from released_uses import DECODER, FEATURES, SPACE, TEXTS, show, vowels, write_audio, write_test_audio
from toy_speech import SPOKEN, write_corpus

ROOT = Path(kaldi_plugins.__file__).parents[1]
PACKAGES = "", ".io", ".features", ".robust", ".segment", ".asr", ".confidence"
KEPT = "*.npz mfcc.conf mfcc.ark fbank.ark compressed.* toy.ark final.mdl HCLG.fst"


def run(command):
    assert launch.run(command.split()) == 0


def train_front_ends():
    Path("mfcc.conf").write_text("--sample-frequency=8000\n--use-energy=false\n")
    write_audio("clean", {f"u{n}": vowels(3, n, 0.9 + n / 35) for n in range(8)})
    run("compute-mfcc-feats --config=mfcc.conf scp:clean.scp ark:clean.ark")
    run(f"train-codebook {SPACE} --size=4 ark:clean.ark codebook.npz")
    run(f"train-cdcn {SPACE} --num-silence=2 --num-speech=4 ark:clean.ark cdcn.npz")
    frontend_model._WIDTH = 8  # the same format in a fiftieth of the bytes
    run(f"train-robust-frontend {SPACE} ark:clean.ark robust.npz")
    run("train-warp-gmm --config=mfcc.conf --num-gauss=4 scp:clean.scp warp.npz")
    write_audio("labelled", {"labelled": show(20, 50)})
    spans = "0 20 M clear -", "20 40 - clear music", "40 60 F clear -"
    Path("labels").write_text("".join(f"labelled {span}\n" for span in spans))
    flags = "--sample-frequency=8000 --num-gauss=2 --min-class-frames=200 --augment=0"
    run(f"train-segmenter {flags} scp:labelled.scp labels segmenter.npz")


def train_recogniser():
    for seed, (name, count) in enumerate({"train": 30, "dev": 40, "test": 3}.items()):
        write_corpus(Path(name), count, seed)
    write_map("dev/text", {key: text.replace("ba", "d") for key, text in read_map("dev/text").items()})
    Path("lexicon").write_text("".join(f"{word} {phones}\n" for word, phones in SPOKEN))
    run("prepare-lang lexicon lang")
    run("train-gmm-hmm --num-iterations=4 --num-gaussians=1 --delta-order=1 train lang .")
    run("make-graph lang final.mdl HCLG.fst")
    run(f"train-confidence {DECODER} ark:train/text scp:dev/feats.scp ark:dev/text confidence.npz")
    run("copy-feats --compress scp:test/feats.scp ark:toy.ark")


def signature(function):
    """Each parameter as 'name kind', and its default if it has one."""
    return [
        f"{p.name} {p.kind.name}" + ("" if p.default is p.empty else f" {p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def python_names():
    """The signature of each public name and member; None for what cannot be called."""
    names = {}
    for package in (importlib.import_module(f"kaldi_plugins{name}") for name in PACKAGES):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}:{name}"
            is_class = inspect.isclass(value) and not issubclass(value, Exception)
            names[path] = signature(value) if is_class or inspect.isfunction(value) else None
            ours = [base for base in value.__mro__ if "kaldi_plugins" in base.__module__] if is_class else []
            for member in sorted({member for base in ours for member in vars(base)}):
                found = getattr(value, member)
                if member in ("__call__", "__enter__") or not member.startswith("_"):
                    if inspect.isroutine(found) and callable(found):
                        names[f"{path}.{member}"] = signature(found)
                    elif member not in inspect.signature(value).parameters:
                        names[f"{path}.{member}"] = None
    return names


def tools():
    found = {}
    for name in launch.tool_names():
        tool = arguments.Tool(name, launch.load_tool(name))
        found[name] = tool.usage().split()[3:]
        for flag in (tool.own_flags | arguments.flags_of(arguments.StandardOptions)).values():
            kinds = [*(kind.__name__ for kind in flag.kinds), *flag.choices]
            found[f"{name} --{flag.name}"] = [flag.default, kinds, flag.low, flag.high]
    return found


def scripts():
    """The options of each step and recipe, and the least and most arguments."""
    found = {}
    for path in sorted([*ROOT.glob("local/*.sh"), *ROOT.glob("egs/*/run.sh")]):
        if match := re.search(r"^start_(step|recipe) '(.*?)' (\d)? ?(\d)?", path.read_text(), re.MULTILINE):
            shared = (
                "" if match[1] == "step" else "stage stop_stage backend corpus download synthetic size force"
            )
            options = f"nj cmd {shared} {match[2]}".replace("_", "-").replace("*", "").split()
            found[str(path.relative_to(ROOT))] = [options, int(match[3] or 0), int(match[4] or 0)]
    return found


def write_json(path, mapping):
    path.write_text(
        "{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in mapping.items()) + "\n}\n"
    )


def main(folder):
    (folder / "outputs").mkdir(parents=True)
    for name, contents in {"python": python_names(), "tools": tools(), "scripts": scripts()}.items():
        write_json(folder / f"{name}.json", contents)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        train_front_ends()
        train_recogniser()
        write_test_audio()
        for kind in "mfcc", "fbank":
            run(FEATURES[kind].replace("OUT", f"{kind}.ark"))
        run("copy-feats --compress ark:mfcc.ark ark,scp:compressed.ark,compressed.scp")
        shutil.copytree("lang", folder / "stored/lang")
        for path in (path for pattern in KEPT.split() for path in Path().glob(pattern)):
            shutil.copy(path, folder / "stored")
        for name, command in (FEATURES | TEXTS).items():
            run(command.replace("OUT", name))
            shutil.copy(name, folder / "outputs")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())

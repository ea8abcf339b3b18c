"""Record a release: tiny models of each kind, its outputs with them and by default, and all it offers.

``record.sh COMMIT`` runs this on the code of that commit. A record is never made again.
"""

import importlib
import inspect
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile

import kaldi_plugins
from kaldi_plugins.cli.launch import run as run_tool
from kaldi_plugins.cli.tools import load_tool, tool_names
from kaldi_plugins.corpora.espeak import VOICES, synthesise
from kaldi_plugins.io.text import read_map, write_map
from kaldi_plugins.nn.network import Network, symmetric
from kaldi_plugins.options import StandardOptions, flags_of
from kaldi_plugins.restore import RestoreModel
from kaldi_plugins.segment import NeuralSegmenter

from released_uses import DECODER, FEATURES, RATE, SPACE, USES, show, vowels, write_audio, write_test_audio
from toy_speech import SPOKEN, write_corpus

ROOT = Path(kaldi_plugins.__file__).parents[1]
KEPT = "*.npz *.py mfcc.conf mfcc.ark fbank.ark compressed.* toy.ark final.mdl HCLG.fst talk.flac"
USERS_STAGE = '''\
import numpy as np

from kaldi_plugins.stage import stage


def fit(utterances):
    return {"mean": np.concatenate(list(utterances)).mean(axis=0)}


@stage("centre", train=fit)
def centre(features, model):
    """Subtract the mean of the training data."""
    return features - model["mean"]
'''


def run(command):
    assert run_tool(command.split()) == 0


def train_front_ends():
    Path("mfcc.conf").write_text("--sample-frequency=8000\n--use-energy=false\n")
    write_audio("clean", {f"u{n}": vowels(3, n, 0.9 + n / 35) for n in range(8)})
    run("compute-mfcc-feats --config=mfcc.conf scp:clean.scp ark:clean.ark")
    run(f"train-codebook {SPACE} --size=4 ark:clean.ark codebook.npz")
    run(f"train-cdcn {SPACE} --num-silence=2 --num-speech=4 ark:clean.ark cdcn.npz")
    run(f"train-robust-frontend {SPACE} --width=8 ark:clean.ark robust.npz")
    run("train-warp-gmm --config=mfcc.conf --num-gauss=4 scp:clean.scp warp.npz")
    write_audio("labelled", {"labelled": show(20, 50)})
    spans = "0 20 M clear -", "20 40 - clear music", "40 60 F clear -"
    Path("labels").write_text("".join(f"labelled {span}\n" for span in spans))
    flags = "--sample-frequency=8000 --num-gauss=2 --min-class-frames=200 --augment=0"
    run(f"train-segmenter {flags} scp:labelled.scp labels segmenter.npz")
    Path("centre.py").write_text(USERS_STAGE)
    run(f"train-centre --plugin=centre.py {SPACE} ark:clean.ark centre.npz")


def tiny(network):
    """One with the same inputs and outputs, and random weights."""
    random = np.random.default_rng(0)
    small = Network.untrained(network.num_inputs, 4, network.num_outputs, symmetric(1, 2), random)
    small.layers[-1][:] = random.normal(0, 0.3, small.layers[-1].shape)
    return small


def train_networks():
    RestoreModel(tiny(RestoreModel.load().network)).save("untrained.model")
    run("train-restore --init=untrained.model --steps=3 scp:clean.scp restore.npz")
    shipped = NeuralSegmenter.load()
    NeuralSegmenter(tiny(shipped.sounds), tiny(shipped.voices)).save("neural-segmenter.npz")


def write_talk():
    """Two voices in light noise: the shipped models take the vowels of the other files for no speech."""
    texts = "The first train leaves at seven in the morning.", "Please bring the blue folder with you."
    first, second = synthesise(list(zip(texts, VOICES["test"], strict=False)), RATE)
    talk = np.concatenate([np.zeros(RATE // 2), first, np.zeros(3 * RATE // 2), second, np.zeros(RATE // 2)])
    talk += np.random.default_rng(0).normal(0, 60, len(talk))
    soundfile.write("talk.flac", np.rint(talk).astype(np.int16), RATE)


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


def public_modules():
    """Those that have an ``__all__``, at any depth."""
    paths = [path for path in (ROOT / "kaldi_plugins").rglob("*.py") if "\n__all__ = " in path.read_text()]
    names = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths]
    return [
        importlib.import_module(name) for name in sorted(name.removesuffix(".__init__") for name in names)
    ]


def python_names():
    """The signature of each public name and member; None for what cannot be called."""
    names = {}
    for package in public_modules():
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
    for name in tool_names():
        tool = load_tool(name)
        found[name] = tool.usage().split()[3:]
        for flag in (tool.own_flags | flags_of(StandardOptions)).values():
            kinds = [*(kind.__name__ for kind in flag.kinds), *flag.choices]
            found[f"{name} --{flag.name}"] = [flag.default, kinds, flag.low, flag.high]
    return found


def scripts():
    """The options of each step and recipe, and the least and most arguments."""
    found = {}
    for path in sorted([*ROOT.glob("local/*.sh"), *ROOT.glob("egs/*/run.sh")]):
        usage = subprocess.run([path, "--help"], capture_output=True, text=True, check=True)
        options = re.findall(r"(?m)(?:^ +|[A-Z], |false, )--([a-z][a-z0-9-]*)", usage.stdout + usage.stderr)
        counts = re.search(r'(\d) (\d) "\$@"', path.read_text())
        found[str(path.relative_to(ROOT))] = [options, *(map(int, counts.groups()) if counts else (0, 0))]
    return found


def write_json(path, mapping):
    path.write_text(
        "{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in mapping.items()) + "\n}\n"
    )


def record(folder):
    folder.mkdir()
    (folder / "outputs").mkdir()
    for name, contents in {"python": python_names(), "tools": tools(), "scripts": scripts()}.items():
        write_json(folder / f"{name}.json", contents)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        train_front_ends()
        train_networks()
        train_recogniser()
        write_talk()
        write_test_audio()
        for kind in "mfcc", "fbank":
            run(FEATURES[kind].replace("OUT", f"{kind}.ark"))
        run("copy-feats --compress ark:mfcc.ark ark,scp:compressed.ark,compressed.scp")
        shutil.copytree("lang", folder / "stored/lang")
        for path in (path for pattern in KEPT.split() for path in Path().glob(pattern)):
            shutil.copy(path, folder / "stored")
        for name, command in USES.items():
            run(command.replace("OUT", name))
            shutil.copy(name, folder / "outputs")


if __name__ == "__main__":
    record(Path(__file__).absolute().parent / kaldi_plugins.__version__)

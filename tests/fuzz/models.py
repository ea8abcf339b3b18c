"""Graphs and models, each with a tool that uses it: damage that loads must not break what follows."""

import json
import re
import shutil
from contextlib import redirect_stderr
from functools import partial
from io import BytesIO, StringIO
from pathlib import Path

import kaldifst
import numpy as np
from released.released_uses import FEATURES, TEXTS, show, vowels, write_audio

from fuzz.mutation import Sample, mutate_often
from kaldi_plugins.asr.fst import read_fst, write_fst
from kaldi_plugins.cli.launch import run
from kaldi_plugins.errors import InputError
from kaldi_plugins.io import read_features
from kaldi_plugins.nn.network import Network, symmetric
from kaldi_plugins.restore.model import NUM_INPUTS, NUM_OUTPUTS, RestoreModel

from support import write_table

STORED = Path(__file__).parents[1] / "released" / "0.1.0" / "stored"
EARLIER = b"earlier output"
NUMBERS = [0, -1, 1, 2, 1e-40, -1e30, 1e30, 1e300, np.nan, np.inf, 2**31 - 1, 100000]
SETTINGS = [None, True, "", "x", [], {}, [1], 0, -1, 0.5, 1e9, 10**12, float("nan")]


def check_tool(command):
    """It succeeds, or prints one line and leaves the earlier output. Its writers refuse NaN in features."""
    Path("out").write_bytes(EARLIER)
    with redirect_stderr(StringIO()) as log:
        status = run(command.replace("OUT", "out").split())
    if not status:
        output = Path("out").read_bytes()
        assert output != EARLIER
        assert b"\0" in output or not re.search(rb"\b(nan|inf)\b", output)
        return
    error = log.getvalue().splitlines()[-1]
    assert (status, error[:5], Path("out").read_bytes()) == (1, "ERROR", EARLIER)
    assert "out of memory" not in error
    raise InputError(error)


def copy_stored_files():
    shutil.copytree(STORED, ".", dirs_exist_ok=True)
    for name in "mfcc.ark", "toy.ark":
        key, features = next(read_features(f"ark:{name}"))
        write_table(f"ark:{name}", {key: features[:60]})


def graphs():
    copy_stored_files()
    graph = read_fst("HCLG.fst")
    graph.output_symbols = kaldifst.SymbolTable.from_str(Path("lang/words.txt").read_text())
    write_fst("symbols.fst", graph)
    write_fst("const.fst", kaldifst.StdConstFst(graph))
    for name in "HCLG.fst", "symbols.fst", "const.fst":
        for search in "", "--exact":
            yield Sample(
                name, partial(check_tool, f"decode-gmm {search} final.mdl {name} lang ark:toy.ark ark,t:OUT")
            )


def acoustic_models():
    copy_stored_files()
    for command in TEXTS["words"], TEXTS["confidences"]:
        yield Sample("final.mdl", partial(check_tool, command))


def model_files():
    copy_stored_files()
    write_audio("voices", {"man": vowels(1.5, 0)})
    write_audio("show", {"show": show(1, 0)})
    write_audio("short", {"short": vowels(0.5, 0)})
    small = Network.untrained(NUM_INPUTS, 4, NUM_OUTPUTS, symmetric(1), np.random.default_rng(0))
    RestoreModel(small).save("restore.npz")
    uses = {
        "restore.npz": "restore-audio --model=restore.npz scp:short.scp ark:OUT",
        "codebook.npz": FEATURES["a-heq"],
        "cdcn.npz": FEATURES["cdcn"],
        "robust.npz": FEATURES["robust"],
        "warp.npz": TEXTS["warps"],
        "segmenter.npz": TEXTS["segments"],
        "confidence.npz": TEXTS["confidences"],
    }
    return (Sample(name, partial(check_tool, use), damage_model) for name, use in uses.items())


def damage_model(data, generator):
    """The zip's checksums catch damage to its bytes, so most goes to the arrays inside."""
    if generator.random() < 0.2:
        return mutate_often(data, generator)
    arrays = dict(np.load(BytesIO(data)))
    key = generator.choice([*arrays, "settings"])
    if key == "settings" and (settings := json.loads(str(arrays[key]))):
        settings[generator.choice(list(settings))] = generator.choice(SETTINGS)
        arrays[key] = json.dumps(settings)
    elif generator.random() < 0.05:
        del arrays[key]
    else:
        with np.errstate(all="ignore"):
            arrays[key] = damage_array(arrays[key], generator)
    np.savez(buffer := BytesIO(), **arrays)
    return buffer.getvalue()


def damage_array(array, generator):
    is_text = array.dtype.kind == "U"
    match generator.randrange(6):
        case 0 if array.ndim:
            axis = generator.randrange(array.ndim)
            size = generator.choice([0, 1, array.shape[axis] - 1, array.shape[axis] + 1])
            return np.resize(array, (*array.shape[:axis], max(size, 0), *array.shape[axis + 1 :]))
        case 1:
            return generator.choice([array.T, array.ravel(), array[None]])
        case 2:
            kind = generator.choice(["U8", "S8", "?", "i1", "u8", "f2", ">f8", "c8", "M8[s]"])
            return np.zeros(array.shape, kind) if is_text or "M" in kind else array.astype(kind)
    value = np.array(generator.choice(["", "x", "a b"] if is_text else NUMBERS)).astype(array.dtype)
    array = array.copy()
    if array.size:
        array.flat[generator.choice([generator.randrange(array.size), slice(None)])] = value
    return array

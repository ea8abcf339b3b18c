"""The embedded recogniser against Kaldi's, on AN4 as Kaldi's own recipe has it. It needs KALDI_ROOT.

Both train monophones on all 74 training speakers, with each speaker's mean subtracted, and decode at
LM weight 10 with no word penalty.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from measure import measure, print_table, tool

# The test set as the decoders take it, and a PATH with Kaldi's programs.
PREPARE = """
. local/lib/script.sh; . local/lib/kaldi.sh; require_kaldi
apply-cmvn --utt2spk=ark:data/test_mfcc/utt2spk scp:data/test_mfcc/{cmvn,feats}.scp ark:- |
  add-deltas ark:- ark:test.ark
echo "$PATH" >path
"""
WRITE_HOUR = """
import numpy as np
from kaldi_plugins.io import TableWriter, read_features
frames = np.concatenate([matrix[:, :13] for _, matrix in read_features("ark:test.ark")])
with TableWriter("ark:hour.ark") as writer:
    writer.write("hour", np.resize(frames, (360_000, 13)))
"""
TRAIN = "data/train_mfcc"
# The flags of prepare-lang and train-gmm-hmm.
EMBEDDED = {
    "Embedded, defaults": ([], []),
    "Embedded, as in egs/an4": (["--config=conf/lang.conf"], ["--config=conf/train.conf"]),
}


def decode(model, graph, lang):
    cost = measure(*tool("decode-gmm", model, graph, lang, "ark:test.ark", "ark,t:text"))
    score = subprocess.run(
        tool("score-text", "ark:data/test_mfcc/text", "ark:text"), capture_output=True, text=True
    )
    return cost, score.stdout.split()[1]


def training_rows():
    kaldi = measure("steps/train_mono.sh", "--nj", 1, TRAIN, "exp/lang", "mono")
    measure("utils/mkgraph.sh", "exp/lang", "mono", "mono/graph")
    _, wer = decode("mono/final.mdl", "mono/graph/HCLG.fst", "exp/lang")
    yield ["Kaldi's train_mono.sh", f"{kaldi.cpu:.0f}", "1.00", wer]
    for name, (lang_flags, flags) in EMBEDDED.items():
        measure(*tool("prepare-lang", *lang_flags, "data/dict/lexicon.txt", "lang"))
        ours = measure(*tool("train-gmm-hmm", *flags, TRAIN, "lang", "ours"))
        measure(*tool("make-graph", "--arpa=data/lm.arpa", "lang", "ours/final.mdl", "ours/HCLG.fst"))
        _, wer = decode("ours/final.mdl", "ours/HCLG.fst", "lang")
        yield [name, f"{ours.cpu:.0f}", f"{ours.cpu / kaldi.cpu:.2f}", wer]


def hour_rows():
    """The model is the last of EMBEDDED, and the utterance all test speech, again and again."""
    system = "ours/final.mdl", "ours/HCLG.fst", "lang"
    tables = f"ark:{TRAIN}/text", "ark:test.ark", "ark:data/test_mfcc/text"
    measure(*tool("train-confidence", *system, *tables, "confidence.npz"))
    measure(sys.executable, "-c", WRITE_HOUR)
    for name, *models in ["decode-gmm", *system], ["apply-confidence", "confidence.npz", *system]:
        cost = measure(*tool(name, *models, "ark:hour.ark", "ark,t:text" if name == "decode-gmm" else "ctm"))
        yield [name, f"{cost.cpu:.0f}", f"{cost.megabytes:.0f}"]


def decoding_ratio():
    files = "mono/final.mdl", "mono/graph/HCLG.fst"
    kaldi = measure("gmm-decode-faster", "--acoustic-scale=0.1", *files, "ark:test.ark", "ark:words")
    return decode(*files, "exp/lang")[0].cpu / kaldi.cpu


def main():
    if not os.environ.get("KALDI_ROOT"):
        sys.exit("set KALDI_ROOT to a built Kaldi")
    with tempfile.TemporaryDirectory() as work:
        measure(Path(__file__).with_name("an4_for_kaldi.sh"), work)
        os.chdir(work)
        measure("bash", "-ec", PREPARE)
        os.environ["PATH"] = Path("path").read_text().strip()
        print_table("Training on AN4", ["Trainer", "CPU s", "Over Kaldi's", "WER"], training_rows())
        ratio = median(decoding_ratio() for _ in range(5))
        print(
            f"\nWith Kaldi's model and graph, decode-gmm takes {ratio:.2f} of gmm-decode-faster's CPU time."
        )
        print_table("One utterance of an hour", ["Tool", "CPU s", "Peak MB"], hour_rows())


if __name__ == "__main__":
    main()

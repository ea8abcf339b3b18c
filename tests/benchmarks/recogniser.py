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

# Kaldi's language directory, and the original training and test sets under Kaldi's own features.
PREPARE = r"""
. local/lib/script.sh; . local/lib/kaldi.sh; require_kaldi
sed -n 's/^matched-\([^ ]*\) .*/\1/p' data/test/spk2utt >test.list
utils/filter_scp.pl --exclude test.list data/all/spk2utt >train.list
for part in train test; do
  utils/subset_data_dir.sh --spk-list $part.list data/all $part
  steps/make_mfcc.sh --nj 1 $part && steps/compute_cmvn_stats.sh $part
done
apply-cmvn --utt2spk=ark:test/utt2spk scp:test/cmvn.scp scp:test/feats.scp ark:- |
  add-deltas ark:- ark:test.ark
echo "$PATH" >path
"""
# The flags of prepare-lang and train-gmm-hmm.
EMBEDDED = {
    "Embedded, defaults": ([], []),
    "Embedded, as in egs/an4": (["--config=conf/lang.conf"], ["--config=conf/train.conf"]),
}


def decode(model, graph, lang):
    cost = measure(*tool("decode-gmm", model, graph, lang, "ark:test.ark", "ark,t:text"))
    score = subprocess.run(tool("score-text", "ark:test/text", "ark:text"), capture_output=True, text=True)
    return cost, score.stdout.split()[1]


def training_rows():
    kaldi = measure("steps/train_mono.sh", "--nj", 1, "train", "exp/lang", "mono")
    measure("utils/mkgraph.sh", "exp/lang", "mono", "mono/graph")
    _, wer = decode("mono/final.mdl", "mono/graph/HCLG.fst", "exp/lang")
    yield ["Kaldi's train_mono.sh", f"{kaldi.cpu:.0f}", "1.00", wer]
    for name, (lang_flags, flags) in EMBEDDED.items():
        measure(*tool("prepare-lang", *lang_flags, "data/dict/lexicon.txt", "lang"))
        ours = measure(*tool("train-gmm-hmm", *flags, "train", "lang", "ours"))
        measure(*tool("make-graph", "--arpa=data/lm.arpa", "lang", "ours/final.mdl", "ours/HCLG.fst"))
        _, wer = decode("ours/final.mdl", "ours/HCLG.fst", "lang")
        yield [name, f"{ours.cpu:.0f}", f"{ours.cpu / kaldi.cpu:.2f}", wer]


def decoding_ratio():
    files = "mono/final.mdl", "mono/graph/HCLG.fst"
    kaldi = measure("gmm-decode-faster", "--acoustic-scale=0.1", *files, "ark:test.ark", "ark:words")
    return decode(*files, "exp/lang")[0].cpu / kaldi.cpu


def main():
    if not os.environ.get("KALDI_ROOT"):
        sys.exit("set KALDI_ROOT to a built Kaldi")
    with tempfile.TemporaryDirectory() as work:
        measure(*tool("recipe", "an4", work, "--backend", "kaldi", "--stop-stage", 1))
        os.chdir(work)
        if "kind open" not in Path("data/corpus").read_text():
            sys.exit("AN4 is missing; run `kaldi-plugins download-corpora an4 noise`")
        measure("bash", "-ec", PREPARE)
        os.environ["PATH"] = Path("path").read_text().strip()
        print_table("Training on AN4", ["Trainer", "CPU s", "Over Kaldi's", "WER"], training_rows())
        ratio = median(decoding_ratio() for _ in range(5))
        print(
            f"\nWith Kaldi's model and graph, decode-gmm takes {ratio:.2f} of gmm-decode-faster's CPU time."
        )


if __name__ == "__main__":
    main()

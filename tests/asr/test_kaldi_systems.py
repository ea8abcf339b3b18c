"""Kaldi's scripts train each kind of GMM system, briefly, and the step finds the words that Kaldi does."""

import re
from pathlib import Path

import numpy as np

from kaldi_plugins.io.text import read_map, write_map

from support import read_table, shell, write_table

COMPARE = Path(__file__).parents[1] / "benchmarks/kaldi_words.sh"
TRAINING = """
. ./path.sh
utils/utt2spk_to_spk2utt.pl data/utt2spk >data/spk2utt
steps/compute_cmvn_stats.sh data
utils/subset_data_dir.sh data 40 few
echo SIL | tee dict/silence_phones.txt >dict/optional_silence.txt
cut -d ' ' -f 2- dict/lexicon.txt | tr ' ' '\\n' | sort -u | grep -vx SIL >dict/nonsilence_phones.txt
utils/prepare_lang.sh --position-dependent-phones false dict '<UNK>' tmp lang
# No two words cost the same: between O and OH, Kaldi itself would choose by the order of its tokens.
awk '$1 ~ /^[A-Z]/ {print 0, 0, $2, $2, 4 + NR / 100} END {print 0}' lang/words.txt | fstcompile >lang/G.fst
brief=(--num-iters 3 --max-iter-inc 2 --realign-iters '')
steps/train_mono.sh --nj 1 --num-iters 5 --max-iter-inc 4 --totgauss 150 few lang mono
steps/train_deltas.sh "${brief[@]}" --cmvn-opts '--norm-vars=true --skip-dims=1:2' \\
  --delta-opts --delta-window=3 100 150 few lang mono deltas
steps/train_lda_mllt.sh "${brief[@]}" --mllt-iters 1 --dim 25 \\
  --splice-opts '--left-context=3 --right-context=2' 100 150 few lang mono lda
steps/train_sat.sh "${brief[@]}" --fmllr-iters 1 100 150 few lang lda sat
for system in mono deltas lda sat; do utils/mkgraph.sh lang $system $system/graph; done
"""


def test_the_step_finds_the_words_of_gmm_decode_faster(kaldi_recipe, kaldi_reference):
    for folder in "data", "dict":
        Path(folder).mkdir()
    features = read_table(f"ark:{kaldi_reference}/feats/an4-test-cmn.ark")
    offsets = {key: np.float32(sum(key[:4].encode()) % 7) for key in features}  # for CMVN to take out
    write_table("ark,scp:feats.ark,data/feats.scp", {key: x + offsets[key] for key, x in features.items()})
    write_map("data/utt2spk", {key: key[:4] for key in features})
    write_map("data/text", read_map(kaldi_reference / "an4-test.text"))
    Path("dict/lexicon.txt").write_bytes((kaldi_reference / "lang/lexicon.txt").read_bytes())
    shell("bash", "-e", "-c", TRAINING)
    for system, options in {"mono": [], "deltas": [], "lda": [], "sat": ["--transform-dir", "sat"]}.items():
        report = shell(COMPARE, *options, system, f"{system}/graph", "data").stdout
        print(report)
        assert int(re.search(r"(\d+) of 130", report)[1]) >= 128, report

"""Our confidence against that of Kaldi's lattice-to-ctm-conf, on the same lattices of AN4 and by sclite.

Usage: tests/benchmarks/run.sh lattice_confidence <an4-run> <work-dir> [sat|tdnn...]

<an4-run> is where egs/an4/run.sh --backend kaldi has decoded with its stock systems, and is only read. Their
lattices of the development speakers are made in <work-dir>, and kept for the next run.
"""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import logit

from kaldi_plugins.confidence.regression import Regression
from kaldi_plugins.io.nist.ctm import read_ctm, write_ctm
from kaldi_plugins.io.text import read_map, read_transcripts, write_lines
from kaldi_plugins.report.confidence import MarkedWords
from kaldi_plugins.report.results import markdown_table

PRELUDE = """
. "$lib/script.sh"; . "$lib/kaldi.sh"; require_kaldi; . conf/swaps.conf; export LC_ALL=C
stock=$run/exp/swaps/data/stock graph=$run/exp/swaps/stock/$system/graph
if [ "$system" = sat ]; then weights=("${gmm_weights[@]}"); else weights=("${tdnn_weights[@]}"); fi
scale=$(awk -v weight="${weights[1]}" 'BEGIN {print 1 / weight}') penalty=${weights[3]}
"""
FEATURES = """
grep -E '^(matched|table|stand|lapel)-' "$run/data/dev/spk2utt" >speakers
for hires in "" _hires; do
  utils/subset_data_dir.sh --spk-list speakers "$run/data/dev" dev$hires
  steps/make_mfcc.sh --nj 1 --mfcc-config conf/mfcc$hires.conf dev$hires
  steps/compute_cmvn_stats.sh dev$hires
done
"""
DECODE = """
mkdir -p $system
find "$run/exp/swaps/stock/$system" -maxdepth 1 ! -type d -exec ln -sf {} $system \\;
ln -sfn "$run/exp/swaps/stock/$system/decode_stock" $system/test
if [ $system = sat ]; then
  steps/decode_fmllr.sh --nj 1 --skip-scoring true "${decode_options[@]}" "$graph" dev sat/dev
else
  steps/nnet3/decode.sh --nj 1 --skip-scoring true "${tdnn_decode_options[@]}" "$graph" dev_hires tdnn/dev
  for data in dev_hires "$stock/test_hires"; do
    part=$(basename "$data" _hires)
    apply-cmvn $(cat tdnn/cmvn_opts) --utt2spk="ark:$data/utt2spk" "scp:$data/"{cmvn,feats}.scp ark:- |
      nnet3-compute --use-gpu=no --frame-subsampling-factor=3 --frames-per-chunk=150 tdnn/final.mdl \\
      ark:- "ark,scp:tdnn/$part.ark,tdnn/$part.scp"
  done
fi
"""
KALDI = """
for job in $(seq "$(cat $system/$part/num_jobs)"); do gunzip -c $system/$part/lat.$job.gz; done |
  lattice-add-penalty --word-ins-penalty="$penalty" ark:- ark:- |
  lattice-align-words "$graph/phones/word_boundary.int" $system/final.mdl ark:- ark:- |
  lattice-to-ctm-conf --acoustic-scale="$scale" $flags ark:- - |
  utils/int2sym.pl -f 5 "$graph/words.txt" >$ctm
"""
OURS = """
kaldi-plugins train-lattice-confidence --acoustic-scale="$scale" --word-penalty="$penalty" \\
  ${flags//PART/dev} $system "$graph" $system/dev ark:dev/text $ctm.npz
kaldi-plugins apply-lattice-confidence ${flags//PART/test} $ctm.npz $system "$graph" $system/test $ctm
"""


def bash(script, **variables):
    result = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", PRELUDE + script], env=os.environ | variables, capture_output=True
    )
    if result.returncode:
        sys.exit((result.stdout + result.stderr).decode()[-2000:])
    print(
        *(line for line in result.stderr.decode().splitlines(True) if "-confidence)" in line), file=sys.stderr
    )


def once(name, script):
    if not Path(f".{name}").exists():
        bash(script)
        Path(f".{name}").touch()


def calibrate(dev_ctm, test_ctm, ctm):
    """Kaldi's confidence at its best: through a logistic curve that is fitted on the development speakers."""

    def inputs(confidences):
        return np.zeros(len(confidences), int), logit(np.clip(confidences, 1e-3, 1 - 1e-3))[:, None]

    dev, words = MarkedWords.by_key(read_transcripts("dev/text"), read_ctm(dev_ctm)), read_ctm(test_ctm)
    curve = Regression.fit(*inputs(dev.confidences), dev.is_right, 1)
    chances = curve(*inputs([word.confidence for word in words]))
    write_ctm(ctm, (replace(word, confidence=chance) for word, chance in zip(words, chances, strict=True)))


def by_sclite(ctm, text, keep):
    """The word error rate and the NCE of the utterances to ``keep``."""
    write_lines("scored.stm", (f"{key} 1 all 0 999 {text[key]}" for key in sorted(text) if keep(key)))
    words = (word for word in read_ctm(ctm) if keep(word.recording))
    write_ctm("scored.ctm", sorted(words, key=lambda word: word.recording))
    sclite = ["sclite"] if shutil.which("sclite") else ["sctk", "sclite"]
    files = "-r", "scored.stm", "stm", "-h", "scored.ctm", "ctm"
    report = subprocess.check_output([*sclite, *files, "-o", "sum", "stdout"], text=True)
    *_, errors, _, nce = (
        next(line for line in report.splitlines() if "Sum/Avg" in line).replace("|", " ").split()
    )
    return errors, nce


def rows_of(system, text):
    os.environ.update(system=system)
    once("features", FEATURES)
    once(system, DECODE)
    bash(KALDI, part="test", flags="", ctm=f"{system}/mbr.ctm")
    for part in "dev", "test":
        bash(KALDI, part=part, flags="--decode-mbr=false --confidence-digits=4", ctm=f"{system}/{part}.ctm")
    calibrate(f"{system}/dev.ctm", f"{system}/test.ctm", f"{system}/calibrated.ctm")
    bash(OURS, flags="", ctm=f"{system}/ours.ctm")
    names = {
        "mbr": "lattice-to-ctm-conf",
        "test": "... on the best path, to 4 digits",
        "calibrated": "... and calibrated",
        "ours": "apply-lattice-confidence",
    }
    if system == "tdnn":
        bash(OURS, flags="--log-likelihoods=scp:tdnn/PART.scp", ctm="tdnn/loop.ctm")
        names["loop"] = "... with log-likelihoods"
    for name, title in names.items():
        ctm = f"{system}/{name}.ctm"
        parts = (lambda key: key.startswith("matched-")), (lambda key: not key.startswith("matched-"))
        eer = MarkedWords.by_key({k: v.split() for k, v in text.items()}, read_ctm(ctm)).quality.eer
        by_part = (by_sclite(ctm, text, keep)[1] for keep in parts)
        yield [f"{system.upper()}: {title}", *by_sclite(ctm, text, bool), *by_part, f"{eer:.1f}"]


def main(run, work, *systems):
    run, lib = Path(run).absolute(), Path(__file__).absolute().parents[2] / "local/lib"
    if not (run / "exp/swaps/stock/sat/decode_stock").is_dir():
        sys.exit(f"{run} has no lattices; first run egs/an4/run.sh --backend kaldi there")
    shutil.copytree(run / "conf", Path(work, "conf"), dirs_exist_ok=True)
    os.chdir(work)
    Path("path.sh").touch()
    os.environ |= {"run": str(run), "lib": str(lib)}
    text = read_map(run / "exp/swaps/data/stock/test/text")
    rows = [row for system in systems or ("sat", "tdnn") for row in rows_of(system, text)]
    print(markdown_table(["Confidence", "WER", "NCE", "NCE matched", "NCE mismatched", "EER"], rows))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])

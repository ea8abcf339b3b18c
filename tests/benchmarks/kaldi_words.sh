#!/usr/bin/env bash
# Count the utterances in which local/decode_gmm.sh finds the words of Kaldi's gmm-decode-faster.
# Run it in a Kaldi recipe, whose path.sh finds Kaldi's programs. They get their features as in steps/decode.sh.
#
# Usage: tests/benchmarks/kaldi_words.sh [--transform-dir DIR] <exp-dir> <graph-dir> <data>
set -euo pipefail
steps=$(dirname "$0")/../../local
# shellcheck source=local/lib/script.sh
. "$steps/lib/script.sh"
transform_dir=''
parse_options transform_dir "$@"
require_arguments 3
source_path
exp=${arguments[0]} graph=${arguments[1]} data=${arguments[2]} out=$(mktemp -d)
trap 'rm -r "$out"' EXIT

options() { if [ -f "$exp/$1_opts" ]; then cat "$exp/$1_opts"; fi; }
speakers=--utt2spk=ark:$data/utt2spk
feats="ark:apply-cmvn $(options cmvn) $speakers scp:$data/cmvn.scp scp:$data/feats.scp ark:- |"
if [ -f "$exp/final.mat" ]; then
  feats+=" splice-feats $(options splice) ark:- ark:- | transform-feats $exp/final.mat ark:- ark:- |"
else
  feats+=" add-deltas $(options delta) ark:- ark:- |"
fi
if [ -n "$transform_dir" ]; then
  cat "$transform_dir"/trans.[0-9]* >"$out/trans"
  feats+=" transform-feats $speakers ark:$out/trans ark:- ark:- |"
fi
gmm-decode-faster --beam=16 --acoustic-scale=0.1 "$exp/final.mdl" "$graph/HCLG.fst" "$feats" ark,t:- 2>"$out/log" |
  utils/int2sym.pl -f 2- "$graph/words.txt" >"$out/kaldi" || die "$(tail -n 5 "$out/log")"
"$steps/decode_gmm.sh" --nj 1 --skip-scoring true --transform-dir "$transform_dir" "$exp" "$graph" "$data" "$out/ours"
awk -v name="$exp" '{$1 = $1} NR == FNR {kaldi[$0]; next} {same += $0 in kaldi}
  END {print name ": the same words in " same " of " FNR " utterances"}' "$out/kaldi" "$out/ours/text"

#!/usr/bin/env bash
# Kaldi's standard monophone and triphone steps on AN4, with each of our stages swapped in as docs/kaldi.md says.
# It needs KALDI_ROOT and the open corpora, and prints a Markdown table of word error rates.
#
# Usage: tests/benchmarks/run.sh stock_an4 [options] <work-dir>
#   --front-ends LIST          comma list; if empty, only data/{train,test}_mfcc and exp/lang are made [all]
#   --nj N                     front ends at once [the number of cores]
set -euo pipefail
lib=$(cd "$(dirname "$0")/../../local/lib" && pwd)
. "$lib/script.sh"
. "$lib/parallel.sh"
. "$lib/kaldi.sh"
front_ends=mfcc,mvdr,mvdr_vtln,aheq,cdcn,cdcn_per_speaker,robust
nj=$(count_cores)
run=(--nj 2 --cmd 'run.pl --max-jobs-run 1')

parse_options 'front_ends nj' "$@"
require_arguments 1
kaldi-plugins recipe an4 "${arguments[0]}" --backend kaldi --stop-stage 1 >&2
cd "${arguments[0]}"
[ "$(sed -n 's/^kind //p' data/corpus)" = open ] || die "AN4 is missing; run 'kaldi-plugins download-corpora an4 noise'"
require_kaldi
export LC_ALL=C
ln -sf ../steps/score_kaldi.sh local/score.sh

# AN4's own training and test speakers, as they were recorded.
prepare() {
  sed -n 's/^matched-\([^ ]*\) .*/\1/p' data/test/spk2utt >test.list
  utils/filter_scp.pl --exclude test.list data/all/spk2utt >train.list
  for x in train test; do
    utils/subset_data_dir.sh --spk-list $x.list data/all data/${x}_mfcc
    steps/make_mfcc.sh "${run[@]}" data/${x}_mfcc
    steps/compute_cmvn_stats.sh data/${x}_mfcc
  done
}

# Each swap_NAME makes data/train_NAME and data/test_NAME.
swap_mfcc() { :; }

swap_mvdr() {
  for x in train test; do
    rm -rf "data/${x}_$name"
    kaldi-plugins copy-data-dir data/${x}_mfcc "data/${x}_$name"
    if [ $# = 1 ]; then local/estimate_warps.sh "${run[@]}" "$1" "data/${x}_$name"; fi
    local/make_mvdr.sh "${run[@]}" "data/${x}_$name"
    steps/compute_cmvn_stats.sh "data/${x}_$name"
  done
}

swap_mvdr_vtln() {
  local/train_warp_gmm.sh "${run[@]}" --envelope mel-mvdr data/train_mfcc "$model"
  swap_mvdr "$model"
}

swap_aheq() {
  local options=("${run[@]}" --method heq --stats associative --codebook "$model")
  local/train_codebook.sh "${run[@]}" data/train_mfcc "$model"
  local/apply_cepstral_norm.sh "${options[@]}" --noise-frames 0 data/train_mfcc data/train_aheq
  local/apply_cepstral_norm.sh "${options[@]}" data/test_mfcc data/test_aheq
}

train_and_apply() {
  "local/train_$1.sh" "${run[@]}" data/train_mfcc "$model"
  for x in train test; do "local/apply_$1.sh" "${run[@]}" "${@:2}" "$model" data/${x}_mfcc "data/${x}_$name"; done
}

swap_cdcn() { train_and_apply cdcn; }
swap_cdcn_per_speaker() { train_and_apply cdcn --per-speaker true; }
swap_robust() { train_and_apply robust_frontend; }

train_and_decode() {
  local name=$1 exp=exp/stock/$1 train=data/train_$1 test=data/test_$1 model=exp/stock/$1/model.npz system
  rm -rf "$exp"
  mkdir -p "$exp"
  exec >"$exp/log.txt" 2>&1
  cp -R exp/lang "$exp/lang"
  "swap_$name"
  utils/validate_data_dir.sh "$train"
  utils/validate_data_dir.sh "$test"
  steps/train_mono.sh --nj 1 "$train" "$exp/lang" "$exp/mono"
  steps/align_si.sh --nj 1 "$train" "$exp/lang" "$exp/mono" "$exp/ali"
  steps/train_deltas.sh 1800 9000 "$train" "$exp/lang" "$exp/ali" "$exp/tri"
  for system in mono tri; do
    utils/mkgraph.sh "$exp/lang" "$exp/$system" "$exp/$system/graph"
    steps/decode.sh --nj 1 --scoring-opts '--stats false' "$exp/$system/graph" "$test" "$exp/$system/decode"
  done
}

# In the background, so that `set -e` holds inside it although its status is tested.
run_front_end() {
  train_and_decode "$1" &
  wait $! || die "$1 failed; see $PWD/exp/stock/$1/log.txt"
}

best_wer() { awk '{print $2}' "exp/stock/$1/$2/decode/scoring_kaldi/best_wer"; }

IFS=, read -r -a names <<<"$front_ends"
for name in "${names[@]}"; do declare -F "swap_$name" >/dev/null || die "there is no front end '$name'"; done
prepare >&2
in_parallel "$nj" run_front_end "${names[@]}"
printf '| Front end | Monophones | Triphones |\n| --- | ---: | ---: |\n'
for name in "${names[@]}"; do echo "| $name | $(best_wer "$name" mono) | $(best_wer "$name" tri) |"; done

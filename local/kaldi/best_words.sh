#!/usr/bin/env bash
# Write the best path through each lattice of one of Kaldi's decodings to <out-dir>/text.
#
# Usage: local/kaldi/best_words.sh [options] <graph-dir> <decode-dir> <out-dir>
#  e.g.: local/kaldi/best_words.sh --lm-weight 12 exp/sat/graph exp/sat/decode_test exp/sat/words_test
#
#   --lm-weight N              [10]
#   --word-penalty X           [0]
set -euo pipefail
. "$(dirname "$0")/../lib/kaldi_decoding.sh"
lm_weight=10.0
word_penalty=0.0

start_step 'lm_weight word_penalty' 3 3 "$@"
require_kaldi
graph=${arguments[0]} lattices=${arguments[1]} out=${arguments[2]}
require_files "$graph/words.txt" "$lattices/lat.1.gz"
mkdir -p "$out/log"
decoder_settings "$lm_weight" "$word_penalty" >"$out/decode.conf"
# Not lat.*.gz, since an earlier run may have had more jobs.
files=()
for job in $(seq "$(cat "$lattices/num_jobs")"); do files+=("$lattices/lat.$job.gz"); done
best_words "$out/decode.conf" "$graph" "$out" "${files[@]}" >"$out/.text"
mv "$out/.text" "$out/text"

#!/usr/bin/env bash
# Decode by Kaldi's scripts, with the beams of conf/kaldi.conf: <out-dir>/text.
#
# Usage: local/kaldi/decode_gmm.sh [options] <model-dir> <lang> <data> <out-dir>
#  e.g.: local/kaldi/decode_gmm.sh --config exp/cms/tune/decode.conf exp/cms/model exp/lang exp/cms/test exp/cms/decode
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --utt2class FILE, --class-models DIR   send each utterance to the specialist DIR/CLASS.mdl
#   --config FILE              the --acoustic-scale and --word-penalty [conf/decode.conf]
#   --adapt-passes N           if not 0, adapt to each speaker by fMLLR, whatever --adapt-to [0]
#   --ctm true|false           write <out-dir>/ctm instead, with the lattices' word posteriors as confidences [false]
set -euo pipefail
. "$(dirname "$0")/../lib/kaldi_decoding.sh"
config=conf/decode.conf
ctm=false
# shellcheck disable=SC2034 # Kaldi always adapts to the speakers of utt2spk
adapt_to=

start_kaldi_step 'config ctm utt2class class_models adapt_passes adapt_to' 4 4 "$@"
out=${arguments[3]}
require_files "$config"
make_lattices "${arguments[@]}"
if $ctm; then
  timed_words "$config" "${arguments[@]}" "$out"/kaldi/*/lattices/lat.*.gz >"$out/.ctm"
  move_into_place "$out/.ctm" "$out/ctm"
else
  best_words "$config" "${arguments[1]}" "$out" "$out"/kaldi/*/lattices/lat.*.gz >"$out/.text"
  move_into_place "$out/.text" "$out/text"
fi

#!/usr/bin/env bash
# Decode with the embedded recogniser: <out-dir>/text, and <out-dir>/wer if the data has transcripts.
# <model-dir> holds final.mdl and HCLG.fst. For a model of Kaldi's, give its graph directory as <lang>.
#
# Usage: local/decode_gmm.sh [options] <model-dir> <lang> <data> <out-dir>
#  e.g.: local/decode_gmm.sh --config exp/mono/tune/decode.conf exp/mono data/lang data/test exp/mono/test
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --ctm true|false           also write <out-dir>/ctm, the words with their times [false]
# Any other option goes to decode-gmm.
set -euo pipefail
. "$(dirname "$0")/lib/decoding.sh"
ctm=false

start_step 'ctm *' 4 4 "$@"
start_decoding "${arguments[@]}"
if $ctm; then
  time_options
  decoder=("--ctm=$pieces/ctm.JOB" "${times[@]}" "${decoder[@]}")
fi
run_tool "$out/log/decode.JOB.log" decode-gmm "${decoder[@]}" "ark,t:$pieces/text.JOB"
rm -f "$out/ctm" "$out/wer"
gather text -k 1,1
if $ctm; then gather ctm -s -k 1,2 -k 3,3n; fi
if [ -f "$data/text" ]; then
  kaldi-plugins score-text "ark:$data/text" "ark:$out/text" | tee "$pieces/wer"
  mv "$pieces/wer" "$out/wer"
fi
rm -r "$pieces"

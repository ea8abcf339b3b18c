#!/usr/bin/env bash
# Decode with the embedded recogniser: <out-dir>/text, and <out-dir>/wer if the data has transcripts.
# <exp-dir> is the embedded trainer's or Kaldi's: mono, deltas, LDA+MLLT or SAT. In the place of <graph-dir>, a
# language directory will do if HCLG.fst is in <exp-dir> or its graph/.
#
# Usage: local/decode_gmm.sh [options] <exp-dir> <graph-dir> <data> <out-dir>
#  e.g.: local/decode_gmm.sh --config exp/mono/tune/decode.conf exp/mono data/lang data/test exp/mono/test
#        local/decode_gmm.sh --transform-dir exp/tri3/decode exp/tri3 exp/tri3/graph data/test exp/tri3/embedded
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --ctm true|false           also write <out-dir>/ctm, the words with their times [false]
#   --transform-dir DIR        fMLLR transforms; without them, a SAT system decodes with its final.alimdl
#   --iter N, --model FILE     another model than final.mdl
#   --acwt SCALE               Kaldi's name for --acoustic-scale
#   --skip-scoring true|false  write no <out-dir>/wer [false]
# The other options of Kaldi's steps/decode.sh are accepted. Any other option goes to decode-gmm.
set -euo pipefail
. "$(dirname "$0")/lib/decoding.sh"
# shellcheck disable=SC2034 # there are no lattices, threads or stages here for these to act on
lattice_beam='' num_threads='' parallel_opts='' scoring_opts='' stage=''
ctm=false iter='' acwt='' skip_scoring=false decode_extra_opts=''

start_stand_in 'ctm iter model acwt skip_scoring decode_extra_opts lattice_beam num_threads parallel_opts scoring_opts stage *' \
  'beam max_active transform_dir' 4 4 "$@"
if [[ -z $model && -n $iter ]]; then model=${arguments[0]}/$iter.mdl; fi
read -r -a extra <<<"$decode_extra_opts"
forwarded+=(${acwt:+"--acoustic-scale=$acwt"} "${extra[@]}")
start_decoding "${arguments[@]}"
if $ctm; then
  time_options
  decoder=("--ctm=$pieces/ctm.JOB" "${times[@]}" "${decoder[@]}")
fi
run_tool "$out/log/decode.JOB.log" decode-gmm "${decoder[@]}" "ark,t:$pieces/text.JOB"
show_warnings "$out/log/decode.JOB.log"
rm -f "$out/ctm" "$out/wer"
gather text -k 1,1
if $ctm; then gather ctm -s -k 1,2 -k 3,3n; fi
if grep -qs '[^[:space:]][[:space:]]\{1,\}[^[:space:]]' "$data/text" && ! $skip_scoring; then
  kaldi-plugins score-text "ark:$data/text" "ark:$out/text" | tee "$pieces/wer"
  move_into_place "$pieces/wer" "$out/wer"
fi
rm -r "$pieces"

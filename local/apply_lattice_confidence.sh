#!/usr/bin/env bash
# Give word confidences to a decode of Kaldi's: <out-dir>/ctm, and <out-dir>/text.marked, in which the rejected
# words are marked. The CTM follows the data's segments and reco2file_and_channel, as that of steps/get_ctm.sh.
# Make the confidence model with train-lattice-confidence. There is one job for each lat.JOB.gz.
#
# Usage: local/apply_lattice_confidence.sh [options] <confidence-model> <data> <graph-dir> <decode-dir> <out-dir>
#  e.g.: local/apply_lattice_confidence.sh exp/tri3/confidence.npz data/test exp/tri3/graph exp/tri3/decode exp/tri3/ctm
#
#   --cmd CMD                  the jobs' runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --model FILE               the acoustic model [final.mdl in the directory above <decode-dir>]
# Any other option goes to apply-lattice-confidence. In --log-likelihoods, JOB stands for the job's number.
set -euo pipefail
. "$(dirname "$0")/lib/decoding.sh"

start_step 'model *' 5 5 "$@"
data=${arguments[1]} graph=${arguments[2]} lattices=${arguments[3]} out=${arguments[4]}
model=${model:-$(dirname "$lattices")/final.mdl} pieces=$out/.pieces
require_files "${arguments[0]}" "$data/utt2spk" "$graph/words.txt" "$lattices/num_jobs" "$lattices/lat.1.gz" "$model"
nj=$(tr -d '[:space:]' <"$lattices/num_jobs")
rm -rf "$pieces"
mkdir -p "$pieces"
time_options "$data"
run_tool "$out/log/confidence.JOB.log" apply-lattice-confidence "--write-text=ark,t:$pieces/text.marked.JOB" \
  "${times[@]}" "${forwarded[@]}" "${arguments[0]}" "$model" "$graph" "$lattices/lat.JOB.gz" "$pieces/ctm.JOB"
show_warnings "$out/log/confidence.JOB.log"
gather_confidences

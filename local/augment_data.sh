#!/usr/bin/env bash
# Write a data directory with the same speech in noise and rooms: a test grid or, with --copies, multi-condition
# training data. Alignments still hold. It has no features yet: go on with steps/make_mfcc.sh.
#
# Usage: local/augment_data.sh [options] <src-data> <dst-data>
#  e.g.: local/augment_data.sh --noise cafe.wav --snrs 20,10,0 data/test data/test_noisy
#        local/augment_data.sh --noise musan/noise --rooms simulated --copies 2 data/train data/train_multi
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --keep-original            include the untouched speech [false]
# Any other option goes to augment-data; see kaldi-plugins augment-data --help.
set -euo pipefail
. "$(dirname "$0")/lib/step.sh"
. "$(dirname "$0")/lib/kaldi_steps.sh"

keep_original=false
start_step 'keep_original *' 2 2 "$@"
src=${arguments[0]} dst=${arguments[1]}
require_files "$src/wav.scp" "$src/utt2spk"
[ ! "$src" -ef "$dst" ] || die "$dst is the source; give a new directory"

scratch_folder "$dst/.pieces"
options=("${forwarded[@]}" "--keep-original=$keep_original" "--num-jobs=$nj")
run_tool "$dst/log/augment-data.JOB.log" augment-data --phase=audio --job=JOB "${options[@]}" "$src" "$dst"
show_warnings "$dst/log/augment-data.JOB.log"
kaldi-plugins augment-data --phase=lists "${options[@]}" "$src" "$dst"
say "wrote $dst"

#!/usr/bin/env bash
# Write a data directory whose audio has had its noise and reverberation taken out, for a recogniser that is not
# retrained. Segments and alignments still hold. It has no features yet: go on with steps/make_mfcc.sh.
#
# Usage: local/restore_data.sh [options] <src-data> <dst-data>
#  e.g.: local/restore_data.sh data/test data/test_restored
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
# Any other option, such as --model or --strength, goes to restore-audio.
set -euo pipefail
. "$(dirname "$0")/lib/stages.sh"

start_step '*' 2 2 "$@"
src=${arguments[0]} dst=${arguments[1]}
[ ! "$src" -ef "$dst" ] || die "$dst is the source; give a new directory"
transform_audio restore-audio "$src" "$dst"

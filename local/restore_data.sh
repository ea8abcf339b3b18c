#!/usr/bin/env bash
# Write a data directory whose audio has had its noise and reverberation taken out, for a recogniser that is not
# retrained. Segments and alignments still hold. It has no features yet: go on with steps/make_mfcc.sh.
#
# Usage: local/restore_data.sh [options] <src-data> <dst-data>
#  e.g.: local/restore_data.sh data/test data/test_restored
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --mode full|gentle         for a recogniser that was trained on clean speech, or in noise [full]
#   --wpe true|false           dereverberate before the full mode too [false]
#   --beamform true|false      combine each recording's channels, or the files on its line of wav.scp [false]
#   --channel N                restore and keep only this channel, from 0 [all]
# Any other option, such as --model or --strength, goes to restore-audio.
set -euo pipefail
. "$(dirname "$0")/lib/stages.sh"

mode=full wpe=false beamform=false channel=-1
start_step 'mode wpe beamform channel *' 2 2 "$@"
src=${arguments[0]} dst=${arguments[1]}
[ ! "$src" -ef "$dst" ] || die "$dst is the source; give a new directory"
forwarded+=("--mode=$mode" "--wpe=$wpe" "--beamform=$beamform" "--channel=$channel")
if [[ -f $src/segments && ($beamform == true || $channel != -1) ]] &&
  awk 'NF > 4 && $5 > 0 {found = 1} END {exit !found}' "$src/segments"; then
  die "$src/segments picks channels, and only one would be left; drop its fifth column"
fi
transform_audio restore-audio "$src" "$dst"

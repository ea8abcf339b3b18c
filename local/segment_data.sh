#!/usr/bin/env bash
# Cut the recordings of <src-data>/wav.scp into speech, and write a data directory of the pieces, each its own
# speaker. It also gets utt2class, and the whole timeline as rttm.
#
# Usage: local/segment_data.sh [options] <src-data> <dst-data>
#  e.g.: local/segment_data.sh --model exp/segmenter/model.npz data/shows data/shows_cut
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
# Any other option, such as --model or --max-duration, goes to segment-audio.
set -euo pipefail
. "$(dirname "$0")/lib/step.sh"
. "$(dirname "$0")/lib/kaldi_steps.sh"

start_step '*' 2 2 "$@"
src=${arguments[0]} dst=${arguments[1]} pieces=${arguments[1]}/.pieces
require_files "$src/wav.scp"
[ ! "$src" -ef "$dst" ] || die "$dst is the source; give a new directory"

# The jobs share out recordings, whatever utterances the source may have.
lists=$pieces/lists
scratch_folder "$pieces"
mkdir "$lists"
cp "$src/wav.scp" "$lists"
awk 'NF {print $1, $1}' "$src/wav.scp" >"$lists/utt2spk"
split_data "$lists" "$pieces/in"
run_tool "$dst/log/segment.JOB.log" segment-audio "${forwarded[@]}" --allow-empty "--data-dir=$pieces/out.JOB" \
  "--rttm=$pieces/rttm.JOB" "scp:$pieces/in/JOB/wav.scp" /dev/null
show_warnings "$dst/log/segment.JOB.log"

rm "$lists"/*
shopt -s nullglob
for list in "$pieces"/out.*/*; do cat "$list" >>"$lists/${list##*/}"; done
[ -s "$lists/segments" ] || die "$src/wav.scp holds no speech; see $dst/log"
LC_ALL=C sort -s -k 2,2 -o "$lists/rttm" "$pieces"/rttm.*
for name in reco2file_and_channel stm glm; do
  if [ -f "$src/$name" ]; then cp "$src/$name" "$lists"; fi
done
kaldi-plugins copy-data-dir "$lists" "$dst"
say "wrote $dst"

#!/usr/bin/env bash
# Cut the recordings of <src-data>/wav.scp into speech, and write a data directory of the segments. Without
# --speakers or --channel each, each is its own speaker. It also gets utt2class, and the whole timeline as rttm.
#
# Usage: local/segment_data.sh [options] <src-data> <dst-data>
#  e.g.: local/segment_data.sh --model exp/segmenter/model.npz data/shows data/shows_cut
#        local/segment_data.sh --speakers auto data/meetings data/meetings_cut
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
#   --speakers auto|N|MIN-MAX  diarise each recording, for a real utt2spk
#   --channel each             take the channels of a call as its speakers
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
names=(stm glm)
if [ ! -f "$lists/reco2file_and_channel" ]; then
  # The source's names are those of whole recordings, and not of their channels.
  if awk 'NR == FNR {known[$1]; next} !($1 in known) {exit 1}' "$src/wav.scp" "$lists/wav.scp"; then
    names+=(reco2file_and_channel)
  fi
elif [ "$(wc -l <"$lists/reco2file_and_channel")" -ne "$(wc -l <"$lists/wav.scp")" ]; then
  rm "$lists/reco2file_and_channel" # some recording has more channels than Kaldi's A and B
fi
for name in "${names[@]}"; do
  if [ -f "$src/$name" ]; then cp "$src/$name" "$lists"; fi
done
kaldi-plugins copy-data-dir "$lists" "$dst"
say "wrote $dst"

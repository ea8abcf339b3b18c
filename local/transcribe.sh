#!/usr/bin/env bash
# Transcribe the recordings of <data>/wav.scp, whole. <dir> gets ctm, rttm, text, transcript.txt, and for each
# recording a file in srt/, vtt/, json/ and textgrid/. Started again, it takes up what is done.
#
# Usage: local/transcribe.sh [options] --recogniser R <data> <dir>
#  e.g.: local/transcribe.sh --recogniser exp/tri3 --restore full data/shows exp/tri3/shows
#
#   --nj N, --cmd CMD          jobs [4], and their runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
# Any other option, such as --graph or --speakers, goes to kaldi-plugins transcribe.
set -euo pipefail
. "$(dirname "$0")/lib/step.sh"
. "$(dirname "$0")/lib/kaldi_steps.sh"

start_step '*' 2 2 "$@"
data=${arguments[0]} dir=${arguments[1]} jobs=${arguments[1]}/.jobs log=${arguments[1]}/log/transcribe.JOB.log
require_files "$data/wav.scp"
[ ! -f "$dir/wav.scp" ] || die "$dir is a data directory, whose text would be lost; give a new directory"

# The jobs share out recordings, whatever utterances the source may have.
scratch_folder "$jobs"
mkdir "$jobs/all"
cp "$data/wav.scp" "$jobs/all"
awk 'NF {print $1, $1}' "$data/wav.scp" >"$jobs/all/utt2spk"
split_data "$jobs/all" "$jobs/in"
outputs=()
for name in ctm rttm text txt; do outputs+=("--$name=$jobs/$name.JOB"); done
for name in srt vtt json textgrid; do outputs+=("--$name=$dir/$name/"); done
run_tool "$log" transcribe "${forwarded[@]}" "${outputs[@]}" --allow-failures "--work-dir=$dir/.work" \
  "scp,p:$jobs/in/JOB/wav.scp"
show_warnings "$log"

for name in ctm text txt; do LC_ALL=C sort -s -k 1,1 -o "$jobs/$name" "$jobs/$name".*; done
LC_ALL=C sort -s -k 2,2 -o "$jobs/rttm" "$jobs"/rttm.*
all=$(wc -l <"$jobs/all/utt2spk") finished=$(wc -l <"$jobs/text")
if ((finished > 0)); then
  mv "$jobs"/{ctm,rttm,text} "$dir"
  mv "$jobs/txt" "$dir/transcript.txt"
fi
if ((finished < all)); then
  first=$(for job in $(seq "$nj"); do grep -a '^ERROR' "${log//JOB/$job}" || true; done | sed -n 1p)
  die "$((all - finished)) of $((all)) recordings could not be done; see ${log//JOB/*}. $first"
fi
rm -rf "$dir/.work"
say "wrote $dir"

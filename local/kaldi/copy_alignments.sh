#!/usr/bin/env bash
# Give each utterance of augmented data the alignment, or the lattice, of the clean utterance that its utt2uniq names.
# <dst-dir> then serves as the alignment or lattice directory of Kaldi's training scripts.
#
# Usage: local/kaldi/copy_alignments.sh [options] <src-dir> <augmented-data> <dst-dir>
#  e.g.: local/kaldi/copy_alignments.sh exp/tri3_lats data/train_multi exp/tri3_lats_multi
#
#   --nj N                     the number of jobs that training will have [4]
set -euo pipefail
. "$(dirname "$0")/../lib/step.sh"
. "$(dirname "$0")/../lib/kaldi.sh"

start_step '' 3 3 "$@"
require_kaldi
src=${arguments[0]} data=${arguments[1]} dst=${arguments[2]} kind=ali copy=copy-int-vector
if [ -f "$src/lat.1.gz" ]; then kind=lat copy=lattice-copy; fi
require_files "$src/$kind.1.gz" "$src/num_jobs" "$src/final.mdl" "$data/utt2uniq" "$data/spk2utt"
[ ! "$src" -ef "$dst" ] || die "$dst is the source; give a new directory"
nj=$(jobs_for "$data") clean=$dst/.clean
mkdir -p "$dst/log"
logged utils/split_data.sh "$data" "$nj"

# Not *.gz, since an earlier run may have had more jobs.
for job in $(seq "$(cat "$src/num_jobs")"); do gunzip -c "$src/$kind.$job.gz"; done |
  logged "$copy" ark:- "ark,scp:$clean.ark,$clean.scp"
# An utterance that failed to align stays without.
awk 'NR == FNR {place[$1] = $2; next} $2 in place {print $1, place[$2]}' "$clean.scp" "$data/utt2uniq" >"$clean.map"
[ -s "$clean.map" ] || die "$src has none of the utterances that $data/utt2uniq names"
for job in $(seq "$nj"); do
  utils/filter_scp.pl "$data/split$nj/$job/utt2spk" "$clean.map" | logged "$copy" scp:- "ark:| gzip -c >$dst/$kind.$job.gz"
done
rm "$clean".{ark,scp,map}
for name in final.mdl final.occs final.mat full.mat tree phones.txt cmvn_opts splice_opts delta_opts; do
  if [ -f "$src/$name" ]; then publish "$dst" "$src/$name"; fi
done
echo "$nj" >"$dst/num_jobs"

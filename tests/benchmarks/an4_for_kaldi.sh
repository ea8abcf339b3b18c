#!/usr/bin/env bash
# For recogniser.py: data/{train,test}_mfcc, AN4's own training and test speakers with Kaldi's features, and exp/lang.
#
# Usage: an4_for_kaldi.sh <work-dir>
set -euo pipefail
lib=$(cd "$(dirname "$0")/../../local/lib" && pwd)
. "$lib/script.sh"
. "$lib/kaldi.sh"

kaldi-plugins recipe an4 "$1" --backend kaldi --systems cms --stop-stage 1
cd "$1"
[ "$(sed -n 's/^kind //p' data/corpus)" = open ] || die "AN4 is missing; run 'kaldi-plugins download-corpora an4 noise'"
require_kaldi
export LC_ALL=C

sed -n 's/^matched-\([^ ]*\) .*/\1/p' data/test/spk2utt >test.list
utils/filter_scp.pl --exclude test.list data/all/spk2utt >train.list
for x in train test; do
  utils/subset_data_dir.sh --spk-list $x.list data/all data/${x}_mfcc
  steps/make_mfcc.sh --nj 2 --cmd 'run.pl --max-jobs-run 1' data/${x}_mfcc
  steps/compute_cmvn_stats.sh data/${x}_mfcc
done

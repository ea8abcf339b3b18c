#!/usr/bin/env bash
# Write <data>/cmvn.scp, in the place of Kaldi's steps/compute_cmvn_stats.sh.
# Features that have been through a stage keep neutral statistics, also in a copy, a subset or a combination
# of their directory. Any others get each speaker's.
#
# Usage: local/compute_cmvn_stats.sh [options] <data> [<log-dir> [<cmvn-dir>]]
#  e.g.: local/compute_cmvn_stats.sh data/train_robust_10k
#
#   --fake                     neutral statistics, whatever the features
#   --fake-dims N:N:...        neutral statistics in these columns, such as 13:14:15
#   --two-channel              as in Kaldi's step, which is then run, unless the features have been through a stage
#   --nj N, --cmd CMD          it is one job whatever N; its runner: run.pl, queue.pl, slurm.pl [local/run_jobs.sh]
set -euo pipefail
. "$(dirname "$0")/lib/step.sh"
fake=false fake_dims='' two_channel=false

start_step 'fake fake_dims two_channel' 1 3 "$@"
data=${arguments[0]} log_dir=${arguments[1]:-${arguments[0]}/log} cmvn_dir=${arguments[2]:-${arguments[0]}/data}
require_files "$data/feats.scp" "$data/utt2spk"
if $fake; then
  fake_dims=all
elif $two_channel && [[ $(kaldi-plugins describe-feats "$data" 2>/dev/null) != *'# normalised: yes'* ]]; then
  require_files steps/compute_cmvn_stats.sh
  exec steps/compute_cmvn_stats.sh --two-channel "${arguments[@]}"
fi
mkdir -p "$cmvn_dir"
name=$(basename "$(cd "$data" && pwd)")
run_tool "$log_dir/cmvn_$name.log" compute-cmvn-stats --spare-normalised "--fake-dims=$fake_dims" \
  "--utt2spk=ark:$data/utt2spk" "scp:$data/feats.scp" "ark,scp:$(cd "$cmvn_dir" && pwd)/cmvn_$name.ark,$data/cmvn.scp"
say "wrote $data/cmvn.scp"

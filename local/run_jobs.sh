#!/usr/bin/env bash
# Run a command on this machine as one job or several, each with a log. It stands in for Kaldi's run.pl.
#
# Usage: local/run_jobs.sh [--max-jobs-run N] [JOB=1:N] <log-file> <command>...
#  e.g.: local/run_jobs.sh JOB=1:4 exp/log/copy.JOB.log kaldi-plugins copy-feats scp:JOB.scp ark:JOB.ark
#
# Options for a queue, such as --mem 2G, are passed over. At most one job a core runs at once by default.
set -euo pipefail
. "$(dirname "$0")/lib/script.sh"
. "$(dirname "$0")/lib/parallel.sh"

width=$(count_cores) variable='' first=1 last=1
while [ $# -gt 0 ]; do
  if [[ $1 == --help || $1 == -h ]]; then
    usage && exit 0
  elif [[ $1 =~ ^([A-Za-z_][A-Za-z0-9_]*)=([0-9]+)(:([0-9]+))?$ ]]; then
    variable=${BASH_REMATCH[1]} first=${BASH_REMATCH[2]} last=${BASH_REMATCH[4]:-$first}
    shift
  elif [[ $1 == -* && $# -ge 2 ]]; then
    if [ "$1" = --max-jobs-run ]; then set_option "$1" width "$2"; fi
    shift 2
  else
    break
  fi
done
arguments=("$@")
require_arguments 2 $(($# + 2))
((first <= last && width > 0)) || die "$variable=$first:$last with --max-jobs-run $width runs no job"
log_pattern=$1
shift
[[ $first == "$last" || $log_pattern == *$variable* ]] || die "the log's name must contain $variable"

# As in Kaldi, the words go through bash, so that \| makes a pipe.
command_line=
for word in "$@"; do
  case $word in
    *[[:space:]]*\"* | *\"*[[:space:]]*) command_line+="'$word' " ;;
    *[[:space:]]* | '') command_line+="\"$word\" " ;;
    *) command_line+="$word " ;;
  esac
done

run_job() {
  local log=$log_pattern line=$command_line status=0
  if [ -n "$variable" ]; then log=${log//$variable/$1} line=${line//$variable/$1}; fi
  mkdir -p "$(dirname "$log")"
  printf '# %s\n# Started at %s\n' "$line" "$(date)" >"$log"
  bash -o pipefail -c "$line" >>"$log" 2>&1 || status=$?
  echo "# Ended (code $status) at $(date)" >>"$log"
  [ "$status" = 0 ] || die "job $1 failed; see $log. $(grep -a -m 1 '^ERROR' "$log" || true)"
}

# shellcheck disable=SC2046 # one word a job
in_parallel "$width" run_job $(seq "$first" "$last")

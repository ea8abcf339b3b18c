# shellcheck shell=bash
# What every step starts with: path.sh, the defaults of --nj and --cmd, and jobs over pieces of a data directory.

. "$(dirname "${BASH_SOURCE[0]}")/script.sh"
# $cmd is split into words, so the local runner is found by name and not by a path that may have spaces.
PATH=$PATH:$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
nj=4
cmd=run_jobs.sh
scratch_folders=()

# start_step 'OPTION...' LEAST MOST ARGUMENT...
start_step() {
  local names=$1 least=$2 most=$3
  shift 3
  parse_options "nj cmd $names" "$@"
  require_arguments "$least" "$most"
  [[ $* != *$'\n'* ]] || die "an argument holds a line break, which no list of Kaldi's can; rename it"
  source_path
}

# scratch_folder FOLDER makes it empty, and removes it when the step ends, however it does.
scratch_folder() {
  rm -rf "$1"
  mkdir -p "$1"
  scratch_folders+=("$1")
  trap 'rm -rf "${scratch_folders[@]}"' EXIT
}

# split_data DATA PIECES [--per-utt]
# Makes the data directories PIECES/1 to PIECES/$nj, after lowering nj if DATA is too small for it.
split_data() {
  rm -rf "$2"
  mkdir -p "$2"
  if [ "$nj" = 1 ]; then
    ln -s "$(cd "$1" && pwd)" "$2/1"
  else
    nj=$(kaldi-plugins split-data-dir --num-pieces="$nj" "${@:3}" "$1" "$2")
  fi
}

# run_tool LOG TOOL ARGUMENT...
# Runs a tool through $cmd, as jobs 1 to $nj if the log's name has JOB in it.
run_tool() {
  local log=$1 word words=() range=()
  shift
  if [[ ${log##*/} == *JOB* ]]; then range=("JOB=1:$nj"); fi
  for word in "$@"; do words+=("$(quote_for_runner "$word")"); done
  $cmd "${range[@]}" "$log" kaldi-plugins "${words[@]}" || exit
}

# train_in_jobs MODEL 'ROUND...' TOOL ARGUMENT...
# In each ROUND, count or gather, the jobs pass over their shards of the data. One more job then fits MODEL, the
# tool's last argument, to what they gathered, which is of bounded size.
train_in_jobs() {
  local model=$1 rounds=$2 tool=$3 logs shares=$1.shares round phases=()
  logs=$(dirname "$model")/log
  mkdir -p "$logs"
  if ((nj > 1)); then
    scratch_folder "$shares"
    phases=("--share-dir=$shares" "--num-jobs=$nj")
    for round in $rounds; do
      local gather=(--phase=gather --job=JOB)
      if [ "$round" = count ]; then gather+=(--count-only); fi
      run_tool "$logs/$tool.$round.JOB.log" "$tool" "${phases[@]}" "${gather[@]}" "${@:4}" "$model"
    done
    phases+=(--phase=fit)
  fi
  run_tool "$logs/$tool.log" "$tool" "${phases[@]}" "${@:4}" "$model"
  say "wrote $model"
}

# The runners give their words to bash, and wrap any with white space in quotes; so leave none. queue.pl and
# slurm.pl put a variable in the place of JOB, so only single characters are quoted, and never a whole word.
quote_for_runner() {
  local LC_ALL=C rest=$1 special=$'[\x01-$&-*;<>?[\\^`{-\x7f]|]'
  if [ -z "$rest" ]; then printf "''"; fi
  while [[ $rest =~ $special ]]; do
    printf "%s\$'\\\\x%02x'" "${rest%%"${BASH_REMATCH[0]}"*}" "'${BASH_REMATCH[0]}"
    rest=${rest#*"${BASH_REMATCH[0]}"}
  done
  printf %s "$rest"
}

# segment_options DATA PIECE sets the array `segments` to the flag that cuts the piece's recordings, if any.
# shellcheck disable=SC2034
segment_options() {
  segments=()
  if [ -f "$1/segments" ]; then segments=("--segments=$2/segments"); fi
}

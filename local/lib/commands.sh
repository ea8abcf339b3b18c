# shellcheck shell=bash
# Running a recipe's commands: each is printed, and done only if it did not finish or if what it reads has changed.
# shellcheck disable=SC2154 # recipe_stages.sh and grid.sh set the variables

already_run=$'\n'

# run [--makes DIR] [--reads INPUT]... COMMAND [\&\& COMMAND]...
# The commands make DIR: by default their last argument, or its folder if that is a model or a graph. They depend on
# their words, on the files and directories that these name, on their own code, and on each further INPUT, which
# is a path or any text. DIR/.done records what went in, and the checksums of what came out.
run() {
  local dir=${*: -1} inputs=() line signature
  if [[ $dir == *.npz || $dir == *.fst ]]; then dir=${dir%/*}; fi
  while [[ $1 == --* ]]; do
    if [ "$1" = --makes ]; then dir=$2; else inputs+=("$2"); fi
    shift 2
  done
  line=$(print_command "$@")
  # Several systems may ask for the same work.
  [[ $already_run != *$'\n'"$line"$'\n'* ]] || return 0
  already_run+=$line$'\n'
  if $dry_run; then record "$line" && return; fi

  signature=$({ describe_command "$dir" "$@" && describe_inputs "${inputs[@]}" "${code:-}"; } | cksum)
  if ! $force && is_done "$dir" "$signature"; then return; fi
  say "making $dir"$'\n'"  ${line//$'\n'/$'\n'  }"
  record "$line"
  rm -f "$dir/.done"
  mkdir -p "$dir/log"
  echo "# ${line//$'\n'/$'\n'#}" >"$dir/log/steps.log"
  execute "$@" >>"$dir/log/steps.log"
  { echo "$signature" && (cd "$dir" && checksum_files); } >"$dir/.done.new"
  move_into_place "$dir/.done.new" "$dir/.done"
}

# run_always COMMAND, for what is quick or keeps its own record.
run_always() {
  record "$(print_command "$@")"
  $dry_run || "$@"
}

record() {
  if $dry_run; then echo "$1"; else mkdir -p exp && echo "$1" >>exp/commands.log; fi
}

print_command() {
  local word line='' quote="'\\''"
  for word in "$@"; do
    if [ "$word" = '&&' ]; then
      line+=$' &&\n '
    elif [[ $word =~ ^[[:alnum:]_./:=,+@%-]+$ ]]; then
      line+=" $word"
    else
      line+=" '${word//\'/$quote}'"
    fi
  done
  echo "${line# }"
}

execute() {
  local word words=()
  for word in "$@" '&&'; do
    if [ "$word" != '&&' ]; then words+=("$word") && continue; fi
    if [[ ${words[0]} =~ ^(steps|utils)/ ]]; then logged "${words[@]}"; else "${words[@]}"; fi
    words=()
  done
}

is_done() {
  local recorded file
  [ -f "$1/.done" ] || return
  {
    read -r recorded && [ "$recorded" = "$2" ] || return
    while read -r _ _ file; do [ -f "$1/$file" ] || return; done
  } <"$1/.done"
}

# Logs and Kaldi's splits are no results, and a folder with a record of its own is another command's.
checksum_files() {
  find . -mindepth 1 \( -name log -o -name '.*' -o -type d \( -name 'split[0-9]*' -o -exec test -f {}/.done \; \) \) \
    -prune -o -type f -exec cksum {} + | LC_ALL=C sort -k 3
}

# describe_command DIR WORD...
describe_command() {
  local dir=$1 path is_program=true
  shift
  while [ $# -gt 0 ]; do
    # These two do not change a result.
    if [[ $1 == --nj || $1 == --cmd ]]; then shift 2 && continue; fi
    echo "$1"
    path=${1#--*=}
    if [[ $path =~ ^(ark|scp)[a-z,]*:(.*) ]]; then path=${BASH_REMATCH[2]}; fi
    if $is_program; then
      if [[ $1 == kaldi-plugins || $1 == local/* ]]; then echo "$code_version"; fi
      if [ -f "$1" ]; then files_behind "$1" | LC_ALL=C sort -u | xargs cksum; fi
    elif [[ -e $path && $path/ != "$dir"/* ]]; then
      describe_inputs "$path"
    fi
    if [ "$1" = '&&' ]; then is_program=true; else is_program=false; fi
    shift
  done
}

# A script, the libraries that it sources, the steps that it calls and the configs that they name.
files_behind() {
  local file name seen=" $1 " waiting=("$1")
  while ((${#waiting[@]})); do
    file=${waiting[0]} waiting=("${waiting[@]:1}")
    echo "$file"
    # shellcheck disable=SC2013 # one word a name
    for name in $(grep -v '^ *#' "$file" | grep -oE '[[:alnum:]_/.-]+\.(sh|conf)'); do
      if [[ $name == /* ]]; then name=${file%/*}$name; fi
      if [[ -f $name && $name =~ ^(local|conf)/ && $seen != *" $name "* ]]; then waiting+=("$name") seen+="$name "; fi
    done
  done
}

describe_inputs() {
  local input record
  for input in "$@"; do
    if [ -d "$input" ]; then
      # The lists are read afresh, since users edit them. The archives below them are known from the record.
      find "$input/" -maxdepth 1 -type f ! -name '.*' -exec cksum {} + | LC_ALL=C sort
      for record in "$input/.done" "$input/../.done" "$input/../../../.done"; do # the last for data/folds/1/test
        if [ -f "$record" ]; then tail -n +2 "$record" && break; fi
      done
    elif [ -f "$input" ]; then
      cksum "$input"
    else
      echo "$input"
    fi
  done
}

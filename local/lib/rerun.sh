# shellcheck shell=bash
# Doing a piece of work only if it did not finish, or if something that it depends on has changed.

# once DIR [INPUT...] -- COMMAND...
# COMMAND makes DIR. An INPUT is a file, a directory, or any other text that the result depends on.
# DIR/.done records what went in, and the checksums of what came out.
once() {
  local dir=$1 inputs=() signature
  shift
  while [ "$1" != -- ]; do inputs+=("$1") && shift; done
  shift
  signature=$({ echo "${tools_version:-}" && describe_inputs "${inputs[@]}" && describe_command "$@"; } | cksum)
  if ! ${force:-false} && is_done "$dir" "$signature"; then return; fi
  say "making $dir"
  rm -f "$dir/.done"
  mkdir -p "$dir/log"
  "$@" >"$dir/log/steps.log"
  {
    echo "$signature"
    (cd "$dir" && find . -name log -prune -o -name '.?*' -prune -o -type f -exec cksum {} + | LC_ALL=C sort -k 3)
  } >"$dir/.done.new"
  mv "$dir/.done.new" "$dir/.done"
}

is_done() {
  local recorded file
  [ -f "$1/.done" ] || return
  {
    read -r recorded && [ "$recorded" = "$2" ] || return
    while read -r _ _ file; do [ -f "$1/$file" ] || return; done
  } <"$1/.done"
}

describe_inputs() {
  local input record
  for input in "$@"; do
    if [ -d "$input" ]; then
      # The lists are read afresh, since users edit them. The archives below them are known from the record.
      find "$input/" -maxdepth 1 -type f ! -name '.*' -exec cksum {} + | LC_ALL=C sort
      for record in "$input/.done" "$input/../.done"; do
        if [ -f "$record" ]; then tail -n +2 "$record" && break; fi
      done
    elif [ -f "$input" ]; then
      cksum "$input"
    else
      echo "$input"
    fi
  done
}

# --nj and --cmd do not change a result.
describe_command() {
  if [ -f "$1" ]; then cksum "$1"; else declare -f "$1" || true; fi
  while [ $# -gt 0 ]; do
    case $1 in
      --nj | --cmd) shift ;;
      *) echo "$1" ;;
    esac
    shift
  done
}

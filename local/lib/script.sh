# shellcheck shell=bash
# Messages and options, for steps and recipes alike.

# Before 4.4, bash takes an empty array for an unset variable.
if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] < 404)); then set +u; fi

say() { echo "${0##*/}: $*"; }

die() {
  echo "ERROR (${0##*/}): $*" >&2
  exit 1
}

# The first block of comments in the script, less any directives to shellcheck.
usage() { sed -n -e 1d -e '/^#/!q' -e '/^# shellcheck /d' -e 's/^# \{0,1\}//p' "${script_file:-$0}"; }

# parse_options 'NAME...' ARGUMENT...
# Sets each variable NAME from `--name value` or `--name=value`; a bare --name makes a boolean true.
# The other arguments go to the array `arguments`. If a NAME is `*`, unknown options go to the array
# `forwarded`, in the form that the tools take.
parse_options() {
  local known=" $1 " flag name value
  shift
  arguments=() forwarded=()
  while [ $# -gt 0 ]; do
    case $1 in
      --help | -h) usage && exit 0 ;;
      --?*) flag=${1%%=*} ;;
      *) arguments+=("$1") && shift && continue ;;
    esac
    name=${flag#--}
    name=${name//-/_}
    if [[ $known != *" $name "* ]]; then
      [[ $known == *" * "* ]] || die "unknown option $flag; see --help"
      name=
    fi
    if [[ $1 == *=* ]]; then
      value=${1#*=}
    elif [[ -n $name && ${!name} =~ ^(true|false)$ && ! ${2:-} =~ ^(true|false)$ ]]; then
      value=true
    elif [[ $# -lt 2 || $2 == --* && -z $name ]]; then
      die "$flag needs a value"
    else
      value=$2 && shift
    fi
    shift
    if [ -n "$name" ]; then set_option "$flag" "$name" "$value"; else forwarded+=("$flag=$value"); fi
  done
}

# The default says what kind of value an option takes.
set_option() {
  local flag=$1 name=$2 value=$3
  if [[ ${!name} =~ ^(true|false)$ && ! $value =~ ^(true|false)$ ]]; then
    die "$flag takes true or false, not '$value'"
  elif [[ ${!name} =~ ^[0-9]+$ && ! $value =~ ^(0|[1-9][0-9]*)$ ]]; then
    die "$flag takes a whole number, not '$value'"
  elif [[ $name == nj && $value == 0 || $name == cmd && -z $value ]]; then
    die "$flag cannot be '$value'"
  fi
  printf -v "$name" %s "$value"
}

# require_arguments LEAST [MOST]
require_arguments() {
  local count=${#arguments[@]}
  ((count >= $1 && count <= ${2:-$1})) || die "got $count arguments; $(usage | grep -m 1 '^Usage')"
}

require_files() {
  local file
  for file in "$@"; do [ -f "$file" ] || die "there is no file $file"; done
}

# move_into_place FILE... DESTINATION. Without the sync, a power cut could leave an empty file for a whole one.
move_into_place() {
  sync "${@:1:$#-1}" 2>/dev/null || true
  mv "$@"
}

# A user's path.sh is rarely written for `set -eu`.
source_path() {
  local flags=$-
  set +eu
  # shellcheck source=/dev/null
  if [ -f path.sh ]; then . ./path.sh; fi
  set -e
  if [[ $flags == *u* ]]; then set -u; fi
  command -v kaldi-plugins >/dev/null || die "kaldi-plugins is not on the PATH; install it, or add it to path.sh"
}

count_cores() { nproc 2>/dev/null || getconf _NPROCESSORS_ONLN; }

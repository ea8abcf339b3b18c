# shellcheck shell=bash
# For the steps that stand where one of Kaldi's stood.
# shellcheck disable=SC2154 # step.sh sets nj

# start_stand_in 'OPTION...' 'TOOL-OPTION...' LEAST MOST ARGUMENT...
# As start_step, but --config may also be a file of shell variables, as Kaldi's steps take it. As there, the
# command line wins, and a variable that is none of these options is passed over.
start_stand_in() {
  local names=$1 wanted=" nj cmd ${1%\*} $2 " least=$3 most=$4 configured=() rest=() name value
  shift 4
  while [ $# -gt 0 ]; do
    if [[ $1 == --config && -f ${2:-} ]] && grep -q '^ *[A-Za-z_][A-Za-z0-9_]*=' "$2"; then
      for name in $wanted; do
        # shellcheck source=/dev/null
        value=$(set +eu && unset "$name" && . "$2" >/dev/null; echo "${!name}")
        if [ -n "$value" ]; then configured+=("--${name//_/-}=$value"); fi
      done
      shift
    else
      rest+=("$1")
    fi
    shift
  done
  start_step "$names" "$least" "$most" "${configured[@]}" "${rest[@]}"
}

# show_warnings LOG repeats the first few warnings of the jobs, which would otherwise stay in their logs.
show_warnings() {
  local job logs=()
  for job in $(seq "$nj"); do logs+=("${1//JOB/$job}"); done
  awk -v logs="$1" '/^WARNING/ && !seen[$0]++ && ++count <= 3
    END { if (count > 3) print "WARNING: " count - 3 " more; see " logs }' "${logs[@]}" >&2
}

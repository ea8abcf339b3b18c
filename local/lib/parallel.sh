# shellcheck shell=bash
# Running things side by side on this machine.

background=()

# in_parallel WIDTH FUNCTION ITEM...
# Calls FUNCTION on each ITEM, WIDTH at a time, and exits if any call fails.
in_parallel() {
  local width=$1 function=$2 claims lane lanes=() status=0
  shift 2
  claims=$(mktemp -d)
  # Background jobs ignore Ctrl-C, so we pass it on.
  trap 'stop_children ${BASHPID:-$$}; rm -rf "$claims"; exit 130' INT
  trap 'stop_children ${BASHPID:-$$}; rm -rf "$claims"; exit 143' TERM
  for ((lane = 0; lane < width && lane < $#; lane++)); do
    work_lane "$claims" "$function" "$@" &
    lanes+=($!)
  done
  for lane in "${lanes[@]}"; do wait "$lane" || status=$?; done
  trap - INT TERM
  rm -rf "$claims"
  [ "$status" = 0 ] || exit "$status"
}

# mkdir is atomic, so each item goes to the first lane that is free.
work_lane() {
  local claims=$1 function=$2 item index=0
  shift 2
  for item in "$@"; do
    if mkdir "$claims/$((index += 1))" 2>/dev/null; then "$function" "$item"; fi
  done
}

# wait_until_fewer_than N
# Waits until fewer than N of this shell's background jobs run. If one failed, it exits when the others have ended.
wait_until_fewer_than() {
  local job running limit=$1 status=0
  trap 'stop_children $$; exit 130' INT
  trap 'stop_children $$; exit 143' TERM
  if [ "${!:-}" != "${last_job:-}" ]; then background+=("$!") last_job=$!; fi
  while :; do
    running=()
    for job in "${background[@]}"; do
      if ((limit > 1)) && kill -0 "$job" 2>/dev/null; then running+=("$job"); else wait "$job" || status=$? limit=1; fi
    done
    background=("${running[@]}")
    ((${#running[@]} >= limit)) || break
    sleep 0.2
  done
  [ "$status" = 0 ] || exit "$status"
}

stop_children() {
  local child
  for child in $(pgrep -P "$1" 2>/dev/null || cat "/proc/$1/task/$1/children" 2>/dev/null); do
    # Paused, it can start nothing new while its own children are stopped.
    kill -STOP "$child" 2>/dev/null || continue
    stop_children "$child"
    kill -TERM "$child" 2>/dev/null || true
    kill -CONT "$child" 2>/dev/null || true
  done
}

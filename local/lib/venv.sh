# shellcheck shell=bash
# Source this, then call `ensure_venv CHECKOUT EXTRAS`: it puts the checkout's own virtual environment on
# the PATH, and first makes or updates it if pyproject.toml, the C kernels or the extras have changed.

find_python() {
  local candidate
  for candidate in ${PYTHON:+"$PYTHON"} python3 python python3.1{3,2,1,0}; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  echo "$0: Python 3.10 or newer is needed; put it on the PATH, or name it in \$PYTHON" >&2
  return 1
}

ensure_venv() {
  local root extras=$2 venv wanted python
  root=$(cd "$1" && pwd -P)
  venv=$root/.venv
  wanted="$root $(cat "$root/pyproject.toml" "$root"/kaldi_plugins/kernels/*.[ch] | cksum)"
  if [ "$(cat "$venv/installed-$extras" 2>/dev/null)" != "$wanted" ]; then
    echo "$0: installing kaldi-plugins[$extras] into $venv" >&2
    # A virtual environment does not survive a move, nor an interruption while it was being made.
    if ! "$venv/bin/pip" --version 2>/dev/null | grep -qF "$venv/"; then
      python=$(find_python) || return
      "$python" -m venv --clear "$venv" || return
    fi
    (cd "$root" && "$venv/bin/python" -m pip install --quiet --editable ".[$extras]") >&2 || return
    # pip compiles no editable package, and a recipe starts the tools hundreds of times.
    "$venv/bin/python" -m compileall -q "$root/kaldi_plugins" >&2
    echo "$wanted" >"$venv/installed-$extras"
  fi
  export PATH=$venv/bin:$PATH
}

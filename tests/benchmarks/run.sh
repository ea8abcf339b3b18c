#!/usr/bin/env bash
# Run the benchmarks, on a quiet machine. They print Markdown tables, and are no part of the tests.
#
# Usage: tests/benchmarks/run.sh [stages|recogniser|segmentation [options]]
#
# KALDI_PLUGINS_CORPORA names the open corpora, and KALDI_ROOT a built Kaldi to compare with.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
. "$here/../../local/lib/venv.sh"
ensure_venv "$here/../.." recipes,test
python -m compileall -q "$here/../../kaldi_plugins"
if [ -n "${KALDI_ROOT:-}" ]; then
  KALDI_ROOT=$(cd "$KALDI_ROOT" && pwd)
  PATH=$PATH:$KALDI_ROOT/src/featbin
fi

if [ $# -gt 0 ]; then exec python "$here/$1.py" "${@:2}"; fi
for name in stages ${KALDI_ROOT:+recogniser} segmentation; do python "$here/$name.py"; done

#!/usr/bin/env bash
# Run the benchmarks of speed and memory, on a quiet machine. They print Markdown, and are no part of the tests.
#
# Usage: tests/benchmarks/run.sh [stages|recogniser|segmentation|stock_an4 [options]]
#
# KALDI_PLUGINS_CORPORA names the open corpora, and KALDI_ROOT a built Kaldi to compare with. stock_an4 measures
# word errors, and runs only if it is named.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
. "$here/../../local/lib/script.sh"
. "$here/../../local/lib/venv.sh"
case ${1:-stages} in
  stages | recogniser | segmentation | stock_an4) ;;
  --help | -h) usage && exit ;;
  *) die "there is no benchmark '$1'; see --help" ;;
esac
ensure_venv "$here/../.." recipes,test
python -m compileall -q "$here/../../kaldi_plugins"
for name in KALDI_PLUGINS_CORPORA KALDI_ROOT; do
  if [ -d "${!name:-}" ]; then export "$name=$(cd "${!name}" && pwd)"; fi
done
if [ -n "${KALDI_ROOT:-}" ]; then PATH=$PATH:$KALDI_ROOT/src/featbin; fi

if [ "${1:-}" = stock_an4 ]; then exec "$here/stock_an4.sh" "${@:2}"; fi
if [ $# -gt 0 ]; then exec python "$here/$1.py" "${@:2}"; fi
for name in stages ${KALDI_ROOT:+recogniser} segmentation; do python "$here/$name.py"; done

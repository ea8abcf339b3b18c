#!/usr/bin/env bash
# Run a benchmark: NAME.py or NAME.sh of this folder, as the docs name it beside each table. They print Markdown, and
# are no part of the tests. Without a name, those of speed and memory run, which need a quiet machine.
#
# Usage: tests/benchmarks/run.sh [NAME [options]]
#
# KALDI_PLUGINS_CORPORA names the open corpora, KALDI_ROOT a built Kaldi to compare with, and KALDI_PLUGINS_REFERENCE
# the folder that holds kaldi-reference/.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
. "$here/../../local/lib/script.sh"
. "$here/../../local/lib/venv.sh"
case ${1:-stages} in
  --help | -h) usage && exit ;;
  *) [ -f "$here/${1:-stages}.py" ] || [ -f "$here/$1.sh" ] || die "there is no benchmark '$1'; see --help" ;;
esac
ensure_venv "$here/../.." recipes,test
python -m compileall -q "$here/../../kaldi_plugins"
for name in KALDI_PLUGINS_CORPORA KALDI_PLUGINS_REFERENCE KALDI_ROOT; do
  if [ -d "${!name:-}" ]; then export "$name=$(cd "${!name}" && pwd)"; fi
done
if [ -n "${KALDI_ROOT:-}" ]; then PATH=$PATH:$KALDI_ROOT/src/featbin; fi

if [ -f "$here/${1:-}.sh" ]; then exec "$here/$1.sh" "${@:2}"; fi
if [ $# -gt 0 ]; then exec python "$here/$1.py" "${@:2}"; fi
for name in stages ${KALDI_ROOT:+recogniser} segmentation restore_cost; do python "$here/$name.py"; done

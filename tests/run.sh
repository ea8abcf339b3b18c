#!/usr/bin/env bash
# Run the tests, after setting up .venv if need be. Arguments go to pytest.
#
# Some tests need outside data, and skip without it:
#   KALDI_PLUGINS_CORPORA     the open corpora
#   KALDI_PLUGINS_REFERENCE   real Kaldi's and FaNT's outputs, in kaldi-reference/ and aurora2-reference/
#   KALDI_ROOT                a built Kaldi
# Others need PyTorch, which is large. KALDI_PLUGINS_TEST_EXTRAS=lhotse,train,whisper installs it for them.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
. "$root/local/lib/venv.sh"
ensure_venv "$root" "recipes,test${KALDI_PLUGINS_TEST_EXTRAS:+,$KALDI_PLUGINS_TEST_EXTRAS}"

for name in KALDI_PLUGINS_CORPORA KALDI_PLUGINS_REFERENCE KALDI_ROOT; do
  if [ -d "${!name:-}" ]; then export "$name=$(cd "${!name}" && pwd)"; fi
done
cd "$root"
exec python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadscope "$@"

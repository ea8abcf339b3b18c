#!/usr/bin/env bash
# Record a release in tests/released/VERSION, by running record.py on the code of its commit.
#
# Usage: tests/released/record.sh COMMIT
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
. "$here/../../local/lib/script.sh"
. "$here/../../local/lib/venv.sh"
[[ $# == 1 && $1 != -* ]] || { usage && exit 1; }
python -c 'import espeakng_loader, lhotse' 2>/dev/null || ensure_venv "$here/../.." recipes,lhotse

release=$(mktemp -d)
trap 'rm -rf "$release"' EXIT
git -C "$here/../.." archive "$1" | tar -x -C "$release"
PYTHONPATH=$release:$release/tests python "$here/record.py"

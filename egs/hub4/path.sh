# shellcheck shell=bash
# Sourced by run.sh, by every step and by cluster jobs: it must put kaldi-plugins on the PATH.

# In a checkout, that is the checkout's own virtual environment, which is made on first use.
if [ -L local ] && [ -f ../../pyproject.toml ]; then
  . local/lib/venv.sh
  ensure_venv ../.. recipes || exit 1
fi
export LC_ALL=C

#!/usr/bin/env bash
# Installs the checkout that holds this script, with the tested versions: install-venv.sh FOLDER
# PYTHON names the interpreter, and TORCH_INDEX an index with the wanted build of PyTorch.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=$1 python=${PYTHON:-python3}

is_supported() { "$1" -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))'; }

# What a failed first install has left would tie every later one to the same Python.
if [ -e "$venv/unfinished" ] || ! is_supported "$venv/bin/python" 2>/dev/null; then
  is_supported "$python" || {
    echo "DTAR needs Python 3.11 to 3.14, since Ray has no wheel for 3.15." \
      "Name one, as in: PYTHON=python3.11 make run" >&2
    exit 1
  }
  # The folder may be active, and the Python on the PATH its own.
  python=$("$python" -c 'import sys; print(sys._base_executable)')
  "$python" -m venv --clear --without-pip "$venv"
  touch "$venv/unfinished"
  "$python" -m venv "$venv" # Adds pip, which fails on a Debian without python3-venv.
fi

install=("$venv/bin/python" -m pip install --quiet --disable-pip-version-check -c constraints.txt)
"${install[@]}" ${TORCH_INDEX:+--extra-index-url "$TORCH_INDEX"} torch
"${install[@]}" -e .
rm -f "$venv/unfinished"

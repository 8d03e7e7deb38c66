#!/usr/bin/env bash
# Installs the checkout that holds this script into ~/dtar-venv, and puts that on the PATH.
# PYTHON names the interpreter, and TORCH_INDEX an index with the wanted build of PyTorch.
set -euo pipefail
cd "$(dirname "$0")/.."

venv=$HOME/dtar-venv
[ -x "$venv/bin/python" ] || "${PYTHON:-python3}" -m venv "$venv"
install=("$venv/bin/python" -m pip install --quiet --disable-pip-version-check -c constraints.txt)
"${install[@]}" ${TORCH_INDEX:+--extra-index-url "$TORCH_INDEX"} torch
"${install[@]}" -e .

# The launcher reads ~/.bashrc before each command, and calls `ray` and `python` by name.
line='export PATH="$HOME/dtar-venv/bin:$PATH"'
grep -qsxF "$line" ~/.bashrc || printf '\n%s\n' "$line" >>~/.bashrc

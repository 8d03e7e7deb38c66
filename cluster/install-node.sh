#!/usr/bin/env bash
# Installs the checkout that holds this script into ~/dtar-venv, and puts that on the PATH.
set -euo pipefail
bash "$(dirname "$0")/install-venv.sh" "$HOME/dtar-venv"

# The launcher reads ~/.bashrc before each command, and calls `ray` and `python` by name.
line='export PATH="$HOME/dtar-venv/bin:$PATH"'
grep -qsxF "$line" ~/.bashrc || printf '\n%s\n' "$line" >>~/.bashrc

#!/usr/bin/env bash
# Installs the program in a new venv outside the checkout, and runs its main job there.
# Usage: check_install.sh WHEEL | SDIST | git+URL
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
python3 -m venv "$scratch/venv"
"$scratch/venv/bin/pip" install -q --prefer-binary "$1"
cd "$scratch"
unset PYTHONPATH PARALLEL_EFF_BACKEND
PATH="$scratch/venv/bin:$PATH"

parallel-eff doctor
parallel-eff run scbo --max-spins 12 -o scbo --json >run.json
parallel-eff bands scbo --path G,X,M,G --plot bands.png >/dev/null
parallel-eff report scbo
parallel-eff submit scbo --max-spins 12 -o job --dry-run >/dev/null
test -s bands.png -a -s scbo/report.html
python - <<'PYTHON'
import json

import numpy

with open("run.json") as file:
    assert json.load(file)["backend"] == "numpy"
assert int(numpy.__version__.split(".")[0]) >= 2, numpy.__version__
PYTHON
echo "$1 installs and runs"

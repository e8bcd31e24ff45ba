#!/usr/bin/env bash
# Installs the program in a new venv outside the checkout, and runs its main job there: on NumPy,
# and then on Debian's PETSc if that is installed.
# Usage: check_install.sh WHEEL | SDIST | git+URL
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
python3 -m venv "$scratch/venv"
"$scratch/venv/bin/pip" install -q --prefer-binary "$1"
cd "$scratch"
unset PYTHONPATH PARALLEL_EFF_BACKEND
PATH="$scratch/venv/bin:$PATH"

main_job() {
    parallel-eff run scbo --max-spins 12 -o "$1" --json >run.json
    grep -q "\"backend\": \"$1\"" run.json
    parallel-eff bands "$1" --path G,X,M,G --plot "$1/bands.png" >/dev/null
    parallel-eff report "$1"
    test -s "$1/bands.png" -a -s "$1/report.html"
    echo "it runs on the $1 backend"
}

python -c "import numpy; assert int(numpy.__version__.split('.')[0]) >= 2, numpy.__version__"
parallel-eff doctor
parallel-eff submit scbo --max-spins 12 -o job --dry-run >/dev/null
main_job numpy

bindings=(/usr/lib/{petsc,slepc}dir/*/*-real/lib/python3/dist-packages)
if [ -d "${bindings[1]}" ]; then
    pip install -q --prefer-binary "$1" "numpy<2"
    PYTHONPATH="${bindings[0]}:${bindings[1]}" main_job slepc
fi

#!/usr/bin/env bash
# Install the last commit with pip, from a wheel and from a git URL, into empty environments
# outside the checkout, and simulate with each. It downloads everything, so CI leaves it out.
#
#     scripts/check_pip_install.sh [PYTHON]      default: the Python of ./run
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python=${1:-$("$root/run" python -c 'import sys; print(sys.executable)')}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH
export HEMT_CACHE_DIR=$scratch/forms PATH=$scratch/venv/bin:$PATH

fail() {
    echo "check_pip_install.sh: $*" >&2
    exit 1
}

try_in() {
    mkdir "$1"
    (cd "$1" && bash "$root/scripts/try_installation.sh")
}

echo "== A wheel, without the extra"
"$python" -m venv venv
git clone --quiet "$root" source
pip wheel -qq --no-deps --wheel-dir wheels ./source
rm -rf source
wheel=$(echo wheels/*.whl)
pip install -qq "$wheel"
pip freeze | grep -iE '^(fenics|dolfinx|petsc|slepc|mpi)' && fail "pip installed a solver package"
hemt new algan-gan
hemt check algan-gan.toml >/dev/null
hemt stack algan-gan.toml --vg 0 2>advice && fail "simulated without DOLFINx"
cat advice
grep -q Traceback advice && fail "a traceback instead of advice"
grep -qF '[fenics]' advice || fail "no advice"

echo "== The same wheel with [fenics]"
pip install -qq "${wheel}[fenics]"
try_in from-wheel

echo "== A git URL with [fenics]"
"$python" -m venv --clear venv
# Older pips reject a file URL without a host.
pip install -qq "hemt-fenicsx[fenics] @ git+file://localhost${root// /%20}"
try_in from-git

#!/usr/bin/env bash
# Installs the project in a clean environment outside the checkout, and uses it: wheel, sdist or git.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

case "${1:-}" in
  wheel | sdist)
    "$root/.venv/bin/python" -m build --outdir dist "$root" >build.log 2>&1 || { cat build.log; exit 1; }
    [ "$1" = wheel ] && built=(dist/*.whl) || built=(dist/*.tar.gz)
    package="file://$work/${built[0]}"
    ;;
  git) package="git+file://$root" ;;
  *) echo "usage: $0 wheel|sdist|git" >&2; exit 2 ;;
esac

"${PYTHON:-python3}" -m venv env
export PATH="$work/env/bin:$PATH"
pip install --quiet --constraint "$root/constraints.txt" "$package"
python - <<'PYTHON'
from importlib import resources, util

assert util.find_spec("torch") is None and util.find_spec("agents") is None
assert all((resources.files(name) / "py.typed").is_file() for name in ("mmwave_gym", "mmwave_agents"))
PYTHON
mmwave-gym eval --episodes 3 --num-ues 5 --policies sbts fdmac-h pcds random milp optimal tree-greedy --plot eval.png
mmwave-gym schedule paper --plot schedule.gif | grep "8 slots"
mmwave-gym eval --episodes 3 --policies pretrained
mmwave-gym eval --episodes 3 --env delivery --policies pretrained local-search:iterations=8
mmwave-gym eval --episodes 3 --env flows --policies backpressure tuned-greedy pretrained
mmwave-gym eval --episodes 1 --env xr --horizon-slots 20000 --policies tuned-greedy pretrained --json xr.json
mmwave-gym eval --repeat xr.json
if mmwave-gym train 2>refusal.txt; then exit 1; fi
grep -F "[train]" refusal.txt

pip install --quiet --constraint "$root/constraints.txt" "mmwave-gym[train]"  # as that message says
mmwave-gym train --timesteps 2000 --validations 1 --out run
mmwave-gym eval --episodes 3 --policies pretrained run

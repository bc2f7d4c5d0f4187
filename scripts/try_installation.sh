#!/usr/bin/env bash
# Use the hemt on PATH as a newcomer would, in the current folder, and check what comes out.
set -euo pipefail

hemt new algan-gan
sweep=(hemt sweep algan-gan.toml --vg -1,0 --vd 0,1 --set mesh.refine=0.5)
"${sweep[@]}" --out one-rank </dev/null
mpirun -n 2 "${sweep[@]}" --out two-ranks --no-report </dev/null
hemt solve algan-gan.toml --vg 0 --vd 1 --set mesh.refine=0.5 --out point </dev/null

python3 -c '
import json, math
from pathlib import Path

one, two = (json.loads(Path(run, "results.json").read_text()) for run in ("one-rank", "two-ranks"))
assert (one["ranks"], two["ranks"]) == (1, 2)
assert len(one["points"]) == 4
for serial, parallel in zip(one["points"], two["points"], strict=True):
    assert serial["status"] == parallel["status"] == "converged"
    if serial["vd_V"] > 0:
        assert serial["id_mA_per_mm"] > 1
        assert math.isclose(serial["id_mA_per_mm"], parallel["id_mA_per_mm"], rel_tol=1e-4)
for run in ("one-rank", "point"):
    assert Path(run, "report.html").exists() and list(Path(run).rglob("*.png")), run
'
echo "This installation works."

"""Analyse simulated campaigns, and count how often the truth is among the plausible mechanisms.

python -m benchmarks.mechanisms [FIRST_SEED] [COUNT]
"""

import subprocess
import sys
import time
import warnings

import numpy as np

import eqmodels as eq
from benchmarks.mechanisms.campaigns import campaign

_IMPORTS = "import time; import sympy, casadi, pandas, pint; print(time.process_time())"


def judged(seed):
    """Whether the truth is plausible, the seventh run's share within its band, and the CPU time."""
    made = campaign(seed)
    *fitted, seventh = made.runs
    runs = [
        eq.Run({"time": (x["minutes"], "min"), "relative_outlet": x["measured"]}, x["conditions"])
        for x in fitted
    ]
    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=eq.ModelWarning):
        (found,) = eq.analyze(runs).mechanisms
        seconds = time.process_time() - start
        changes = {name: seventh["conditions"][name] for name in ("length", "flow", "feed")}
        band = found.fit.scenario(changes).predict((seventh["minutes"], "min"))
    measured = seventh["measured"]
    inside = np.mean(
        (band["prediction_lower"] <= measured) & (measured <= band["prediction_upper"])
    )
    plausible = [each.hypothesis for each in found.models if each.is_plausible]
    is_found = any(
        (x.resistances, x.isotherm) == (made.mechanism, made.isotherm) for x in plausible
    )
    print(
        f"{seed} {'+'.join(made.mechanism)}, {made.isotherm}: {'found' if is_found else 'MISSED'} "
        f"among {len(plausible)} of {len(found.models)}; first {found.models[0].name}; "
        f"{inside:.0%} in the band; {seconds:.1f} s",
        flush=True,
    )
    return is_found, len(plausible), inside, seconds


def main(first=200, count=40):
    imports = float(subprocess.check_output([sys.executable, "-c", _IMPORTS]))
    print(f"The imports take {imports:.2f} s of CPU time.", flush=True)
    found, plausible, inside, seconds = np.transpose([judged(first + n) for n in range(count)])
    print(f"The true mechanism was plausible in {found.sum():.0f} of {count} campaigns.")
    print(f"On average {plausible.mean():.1f} models were plausible.")
    print(f"The 95 % band held {inside.mean():.1%} of the seventh runs' points.")
    costs = seconds / imports
    print(f"A campaign took {costs.mean():.0f} imports, and at most {costs.max():.0f}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

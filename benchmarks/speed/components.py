"""What the first answer costs for a mixture: `python -m benchmarks.speed.components 20`.

It prints the seconds from the model's making to its first outlet, and the peak megabytes.
"""

import sys
import time

import numpy as np

import eqmodels as eq
from benchmarks.speed.memory import peak_megabytes
from eqmodels import library as lib


def first_answer(count: int) -> None:
    """Competing solutes with film and pore diffusion, whose affinities span a factor of two."""
    names = [f"S{number}" for number in range(count)]
    bed = lib.column(names, film=True, particle="pore_diffusion", isotherm="competitive_langmuir")
    affinities = np.linspace(0.02, 0.04, count)
    values = {
        "length": "10 cm",
        "diameter": "2 cm",
        "flow": "5 mL/min",
        "bed_porosity": 0.4,
        "dispersion": "1e-6 m^2/s",
        "particle_density": "1 g/mL",
        "particle_porosity": 0.5,
        "particle_radius": "0.2 mm",
        "film_coefficient": "2e-5 m/s",
        "pore_diffusivity": "3e-10 m^2/s",
        "q_max": "10 mg/g",
        "affinity": {name: (x, "L/mg") for name, x in zip(names, affinities, strict=True)},
        "feed": (50 / count, "mg/L"),
    }
    outlet = eq.Simulator(bed, values, times=(np.linspace(0, 100, 201), "h")).solve().outlet
    assert outlet.shape == (201, count)


if __name__ == "__main__":
    _ = eq.Simulator, lib.column  # the imports are not counted
    start = time.process_time()
    first_answer(int(sys.argv[1]))
    print(time.process_time() - start, peak_megabytes())

"""How soon the general rate model's curve follows a slider in the running app.

Run it with `python -m benchmarks.slider`. It needs the `test` extra, Chromium and its driver.
Times are on the wall clock, from the slider's event to the frame with the new curve and profile.
The check of that curve, once the slider is let go, is timed apart.
"""

import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.driving import Tab, browser, served

TARGET = 0.2  # imports
IMPORTS = (sys.executable, "-c", "import sympy, casadi, pandas, pint")
CASE = Path(__file__).parent.parent / "examples" / "cases" / "grm_pore_pb.toml"
SLIDERS = ("q_max", "affinity", "pore_diffusivity", "film_coefficient")
MOVES = 10  # of each slider

_MOVE = """
const [slider, position, event, done] = arguments;
const start = performance.now();
const watcher = new MutationObserver(() => {
  if (document.body.ariaBusy) return;
  watcher.disconnect();
  requestAnimationFrame(() => done((performance.now() - start) / 1000));
});
watcher.observe(document.body, { attributes: true });
slider.value = position;
slider.dispatchEvent(new Event(event, { bubbles: true }));
"""


def import_time() -> float:
    """The least of three, so that a busy machine does not flatter the result."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        subprocess.run(IMPORTS, check=True)
        times.append(time.perf_counter() - start)
    return min(times)


def delays(tab: Tab) -> dict[str, list[float]]:
    """Each move is to a value not seen before, from a third to three times the first."""
    chance, moves, checks = random.Random(0), [], []
    for name in SLIDERS:
        slider = tab[f"slider:{name}"]
        for step in chance.sample([*range(50, 99), *range(102, 151)], MOVES):
            before = _curves(tab)
            moves.append(tab.driver.execute_async_script(_MOVE, slider, step / 200, "input"))
            if len(_curves(tab)) != len(before) or _curves(tab) == before:
                raise RuntimeError(f"The curves did not follow {name}.")
            checks.append(tab.driver.execute_async_script(_MOVE, slider, step / 200, "change"))
        tab.driver.execute_async_script(_MOVE, slider, 0.5, "input")
    return {"following": moves, "checking": checks}


def _curves(tab: Tab) -> list[str]:
    script = "return [...document.querySelectorAll('path.line')].map(x => x.getAttribute('d'))"
    return tab.driver.execute_script(script)


def main() -> None:
    unit = import_time()
    print(f"One import: {unit:.2f} s. Target: {TARGET} imports.")
    with served() as address, tempfile.TemporaryDirectory() as folder, browser(folder) as tab:
        tab.driver.get(address)
        tab.upload(CASE)
        tab.go("model")
        _print("Lead, 200 h, no data", delays(tab), unit)
        tab.go("data")
        tab.click("example:columns")
        tab.go("model")
        _print("Over the data of a column", delays(tab), unit)


def _print(title: str, times: dict[str, list[float]], unit: float) -> None:
    print(f"{title}: {len(SLIDERS) * MOVES} moves")
    for stage, seconds in times.items():
        figures = {
            "median": statistics.median(seconds),
            "9 in 10 within": statistics.quantiles(seconds, n=10)[-1],
            "slowest": max(seconds),
        }
        words = [f"{name} {x:.3f} s ({x / unit:.2f} imports)" for name, x in figures.items()]
        print(f"  {stage}: {', '.join(words)}")


if __name__ == "__main__":
    main()

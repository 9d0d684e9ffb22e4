"""How often 95 % intervals hold the truth, in seeded simulated experiments.

    python -m benchmarks.coverage [--draws 400] [--seed 9] [--keep FILE] [--model M] [--case TEXT]

Each fit is appended to the file of `--keep`, so that a run that was cut short resumes. The command
fails unless every capacity is covered 91 to 99 % of the time at under twice the ideal width, wrong
models are warned of in 80 % of the draws, and clean data in at most 10 %.
"""

import argparse
import json
import sys
import time
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import sympy

import eqmodels as eq
from benchmarks import coverage_cases as simulated
from benchmarks.coverage_cases import Case
from eqmodels import library as lib


@dataclass(frozen=True)
class Subject:
    """A model, its true values with the capacity first, and the cases that it is fitted to."""

    model: Any
    truth: dict[str, tuple[float, str]]
    cases: dict[str, Case]
    fixed: dict[str, Any] = field(default_factory=dict)

    @property
    def values(self) -> np.ndarray:
        """The true numbers."""
        return np.array([value for value, _ in self.truth.values()])


def _dose_response() -> Any:
    """Written as a user would, since the library's has no capacity."""
    known = lib.thomas
    capacity, exponent = eq.Parameter("capacity", "mg/g"), eq.Parameter("exponent")
    fed = known["feed"] * known["flow"] * known["t"] / (capacity * known["sorbent_mass"])
    return eq.Model(sympy.Eq(known["relative_outlet"], 1 - 1 / (1 + fed**exponent)))


def _sips() -> Any:
    capacity, affinity = eq.Parameter("q_max", "mg/g"), eq.Parameter("affinity", "L/mg")
    power = (affinity * eq.Variable("c", "mg/L")) ** sympy.Rational(4, 5)
    return eq.Isotherm(capacity * power / (1 + power))


def subjects() -> dict[str, Subject]:
    """Two formulas and a column for the breakthrough curves, and two formulas for the flasks."""
    capacity, rate = (40.0, "mg/g"), (4e-4, "L/(mg*min)")
    isotherm = {"q_max": capacity, "affinity": (0.08, "L/mg")}
    bed = {"diameter": "1.5 cm", "bed_porosity": 0.4, "affinity": f"{simulated.AFFINITY} L/mg"}
    bed["length"] = f"{simulated.VOID / 0.4 / (np.pi * 0.75**2)} cm"
    return {
        "thomas": Subject(
            lib.thomas,
            {"thomas_capacity": capacity, "thomas_rate": rate},
            simulated.column_cases(simulated.logistic) | simulated.clean_cases(simulated.logistic),
        ),
        "dose-response": Subject(
            _dose_response(),
            {"capacity": capacity, "exponent": (8.0, "")},
            simulated.column_cases(simulated.log_logistic),
        ),
        "langmuir": Subject(lib.langmuir, isotherm, simulated.flask_cases(simulated.langmuir)),
        "sips": Subject(_sips(), isotherm, simulated.flask_cases(simulated.sips)),
        "column": Subject(
            lib.column(binding="langmuir_kinetics", transport="plug"),
            {"q_max": capacity, "adsorption_rate": rate},
            simulated.column_cases(simulated.kinetic_column),
            bed,
        ),
    }


def one_draw(subject: Subject, case: Case, rng: np.random.Generator) -> dict[str, Any]:
    """One experiment, fitted at the defaults from one start that is a tenth off."""
    runs = [eq.Run(*table) for table in case.tables(case.readings(subject.values, rng))]
    starts = {name: {"start": (1.1 * value, unit)} for name, (value, unit) in subject.truth.items()}
    started = time.process_time()
    fit = eq.fit(subject.model, runs, subject.fixed, estimate=starts, starts=1, **case.options)
    ends = fit.intervals().loc[list(subject.truth), ["lower", "upper"]]
    return {
        "ends": ends.to_numpy().tolist(),
        "warnings": " ".join(fit.warnings),
        "is_changed": bool(fit.error_model),
        "seconds": time.process_time() - started,
    }


def draws(model: str, subject: Subject, name: str, options: Any) -> Iterator[dict[str, Any]]:
    """The results of one case, from the file as far as it has them."""
    lines = options.keep.read_text().splitlines() if options.keep else []
    rows = [json.loads(line) for line in lines if line.endswith("}")]
    kept = {tuple(row["key"]): row for row in rows}
    for index in range(options.draws):
        key = model, name, options.seed, index
        if key not in kept:
            rng = np.random.default_rng([options.seed, zlib.crc32((model + name).encode()), index])
            kept[key] = {"key": key} | one_draw(subject, subject.cases[name], rng)
            if options.keep:
                with options.keep.open("a") as file:
                    file.write(json.dumps(kept[key]) + "\n")
        yield kept[key]


def judged(subject: Subject, name: str, results: list[dict[str, Any]]) -> tuple[str, bool]:
    """The cells of one row of the table, and whether it passes."""
    case, ends = subject.cases[name], np.array([each["ends"] for each in results])
    warned = np.mean([bool(x["warnings"]) and case.warning in x["warnings"] for x in results])
    changed = np.mean([each["is_changed"] for each in results])
    seconds = np.mean([each["seconds"] for each in results])
    rest = f"{warned:.1%} | {changed:.1%} | {seconds:.3f}"
    if case.warning:
        return f"| | | {rest}", warned >= 0.8
    covers = np.mean((ends[..., 0] <= subject.values) & (subject.values <= ends[..., 1]), axis=0)
    width = np.median(ends[:, 0, 1] - ends[:, 0, 0]) / simulated.ideal_width(case, subject.values)
    is_quiet = warned <= 0.1 or "independent" not in name
    passes = 0.91 <= covers[0] <= 0.99 and width < 2 and is_quiet
    return f"{covers[0]:.1%} | {width:.2f} | {covers[1]:.1%} | {rest}", passes


def main() -> None:
    """Print the table in Markdown, row by row."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=400)
    parser.add_argument("--seed", type=int, default=9)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--model", action="append", choices=list(subjects()))
    parser.add_argument("--case", action="append", help="only cases with this in their name")
    options = parser.parse_args()
    if options.keep:
        options.keep.touch()
    warnings.simplefilter("ignore", eq.ModelWarning)
    print("| Model | Case | Capacity | Width | Other | Warned | Changed | CPU s | |")
    failures = 0
    for model in options.model or subjects():
        subject = subjects()[model]
        for name in subject.cases:
            if any(text in name for text in options.case or [""]):
                cells, passes = judged(subject, name, list(draws(model, subject, name, options)))
                failures += not passes
                print(f"| {model} | {name} | {cells} | {'' if passes else 'MISS'} |", flush=True)
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()

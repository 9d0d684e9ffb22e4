"""Study files and library models against the curves of US EPA's models and of CADET."""

import json
import math

import numpy as np
import pandas as pd
import pytest

import eqmodels as eq
from eqmodels import library as lib
from support import ROOT

PEERS = ROOT.parent / "shared" / "peers"
pytestmark = pytest.mark.skipif(not PEERS.exists(), reason="The peers' curves are not in ../shared")
CHROMATOGRAPHY = {
    **{"length": "25 cm", "diameter": "2 cm", "bed_porosity": 0.5, "particle_density": "1 kg/L"},
    **{"flow": (0.05 * math.pi, "mL/s"), "dispersion": "1e-6 m^2/s"},
}


def reference(name):
    return pd.read_csv(PEERS / f"{name}.csv", index_col=0, comment="#")


def difference(outlet, name):
    """The largest after time 0, over each component's peak."""
    expected = reference(name).to_numpy()
    return (abs(outlet.to_numpy() - expected)[1:].max(0) / expected.max(0)).max()


@pytest.mark.parametrize(
    ("study", "name", "tolerance"),
    [
        ("epa_trichloroethylene", "epa_tce", 1.5e-3),
        # EPA's code holds its fouling factor for four days at a time.
        ("epa_trichloroethylene_fouled", "epa_tce_foul", 3e-3),
        ("epa_pfas_resin", "epa_ix_pfas", 2e-3),
    ],
)
def test_epas_examples_as_study_files(study, name, tolerance):
    outlet = eq.load(ROOT / f"examples/studies/{study}.toml").compile().solve().outlet
    assert difference(outlet, name) < tolerance


@pytest.mark.parametrize("name", ["epa_tce", "epa_multi", "epa_pfas8"])
def test_transfer_coefficients_match_epas(name):
    p = json.loads((PEERS / f"{name}.json").read_text())
    for solute, expected in p["mt"].items():
        values = {
            **{"diameter": (p["diam"], "cm"), "flow": (p["flrt"], "mL/min")},
            **{"bed_porosity": p["ebed"], "particle_radius": (p["rad"], "cm")},
            **{"molecular_diffusivity": lib.hayduk_laudie, "temperature": "20 degC"},
        }
        in_pores = {"tortuosity": 1} | {k: values[k] for k in list(values)[-2:]}
        on_surface = in_pores | {
            "pore_diffusivity": lib.tortuous_diffusivity,
            **{"particle_porosity": p["epor"], "particle_density": (p["rhop"], "g/mL")},
            "freundlich_k": (p["K"][solute], "(ug/g)(L/ug)^(1/n)"),
            "freundlich_n": 1 / p["xn"][solute],
            "design_concentration": (p["feed"][solute][0], p["unit"] + "/L"),
            "flux_ratio": 5,
        }
        for formula, given, key, si in [
            (lib.gnielinski, values, "kf", 1e-2),
            (lib.tortuous_diffusivity, in_pores, "dp", 1e-4),
            (lib.flux_ratio_diffusivity, on_surface, "ds", 1e-4),
        ]:
            found = eq.evaluate(formula.for_components([solute]), given).iloc[0, 0]
            assert found == pytest.approx(expected[key] * si, rel=2e-3, abs=0)


def test_cadets_two_site_langmuir():
    bed = lib.column(["A", "B"], isotherm="competitive_two_site_langmuir")
    values = CHROMATOGRAPHY | {
        **{"q_max": "20 mmol/kg", "affinity": {"A": "0.05 L/mmol", "B": "0.08 L/mmol"}},
        **{"q_max_2": "1 mmol/kg", "affinity_2": {"A": "1 L/mmol", "B": "2 L/mmol"}},
        "feed": eq.Series([0, 60, 60], [5, 5, 0], "s", "mmol/L"),
    }
    times = (reference("cadet_bilangmuir").index.to_numpy(), "s")
    outlet = eq.Simulator(bed, values, times=times).solve().outlet
    assert difference(outlet, "cadet_bilangmuir") < 2e-3


def test_cadets_salt_modulator():
    bed = lib.preloaded(lib.column(["salt", "A", "B"], binding="salt_modulator"), ["c"])
    pulse = eq.Series([0, 100, 100], [1, 1, 0], "s", "mmol/L")
    gradient = eq.Series([100, 2000], [20, 495], "s", "mmol/L")
    values = CHROMATOGRAPHY | {
        **{"q_max": "10 mmol/kg", "desorption_rate": "1e-6 1/s"},
        "adsorption_rate": {"A": "1 L/(mmol*s)", "B": "2 L/(mmol*s)"},
        "hydrophobicity": {"A": "-0.001 L/mmol", "B": "-0.002 L/mmol"},
        "salt_exponent": {"A": 3, "B": 2.8},
        "initial_concentration": {"salt": "20 mmol/L"},
        "feed": {"salt": gradient, "A": pulse, "B": pulse},
    }
    times = (reference("cadet_mpm").index.to_numpy(), "s")
    outlet = eq.Simulator(bed, values, times=times).solve().outlet
    assert difference(outlet, "cadet_mpm") < 1.5e-3
    assert np.all(outlet.to_numpy() > -1e-3)

"""What is known of common solutes, so that a component called `Pb` needs no molar mass.

Molar masses of ions follow from the standard atomic weights. Their diffusivities are those of the
database phreeqc.dat of PHREEQC 3 (US Geological Survey). The masses and molar volumes of the
organic solutes are from the examples of US EPA's Water Treatment Models; for the PFAS, the volume
is close to the molar mass over the liquid's density.
"""

# Names, molar mass, charge, and diffusivity in water at 25 °C in 1e-9 m^2/s.
# A metal that is met in several oxidation states has no charge here.
_IONS = (
    ("Pb lead", 207.2, 2, 0.945),
    ("Cd cadmium", 112.41, 2, 0.717),
    ("Zn zinc", 65.38, 2, 0.715),
    ("Cu copper", 63.546, 2, 0.733),
    ("Ni nickel", 58.693, 2, None),
    ("Cr chromium", 51.996, None, None),
    ("Fe iron", 55.845, None, None),
    ("Mn manganese", 54.938, 2, 0.688),
    ("H", 1.008, 1, 9.31),
    ("Na sodium", 22.990, 1, 1.33),
    ("K potassium", 39.098, 1, 1.96),
    ("NH4 ammonium", 18.039, 1, 1.98),
    ("Ca calcium", 40.078, 2, 0.793),
    ("Mg magnesium", 24.305, 2, 0.705),
    ("Sr strontium", 87.62, 2, 0.794),
    ("Ba barium", 137.33, 2, 0.848),
    ("Cl chloride", 35.45, 1, 2.03),
    ("fluoride", 18.998, 1, 1.46),
    ("Br bromide", 79.904, 1, 2.01),
    ("NO3 nitrate", 62.004, 1, 1.9),
    ("HCO3 bicarbonate", 61.016, 1, 1.18),
    ("SO4 sulfate sulphate", 96.06, 2, 1.07),
)
# Names, molar mass, charge, and molar volume in cm^3/mol.
_ORGANICS = (
    ("TCE trichloroethylene", 131.39, None, 102),
    ("PCE tetrachloroethylene", 165.83, None, 119),
    ("toluene", 92.1, None, 119),
    ("PFBA", 214.039, 1, 129.7),
    ("PFPeA", 264.047, 1, 158.1),
    ("PFHxA", 314.054, 1, 182),
    ("PFHpA", 364.062, 1, 212.9),
    ("PFOA", 414.07, 1, 237),
    ("PFNA", 464.08, 1, 265),
    ("PFDA", 514.086, 1, 292),
    ("PFBS", 300.1, 1, 162),
    ("PFHxS", 400.11, 1, 217),
    ("PFOS", 500.13, 1, 272),
    ("GenX", 330.05, 1, 188.6),
)
UNITS = {
    "molar_mass": "g/mol",
    "valence": "",
    "molar_volume": "cm^3/mol",
    "diffusivity_at_25": "m^2/s",
}


def _table() -> dict[str, dict[str, float | None]]:
    table: dict[str, dict[str, float | None]] = {}
    for names, mass, charge, diffusivity in _IONS:
        in_si = diffusivity and diffusivity / 1e9
        row = {"molar_mass": mass, "valence": charge, "diffusivity_at_25": in_si}
        table |= dict.fromkeys(names.split(), row)
    for names, mass, charge, volume in _ORGANICS:
        row = {"molar_mass": mass, "valence": charge, "molar_volume": volume}
        table |= dict.fromkeys(names.split(), row)
    return table


TABLE = _table()


def listed_value(name: str, component: str | None) -> tuple[float, str] | None:
    """A property of a solute with its unit, if listed. A word may be in any case, a formula not."""
    if component is None:
        return None
    row = TABLE.get(component) or TABLE.get(component.lower(), {})
    value = row.get(name)
    return None if value is None else (value, UNITS[name])

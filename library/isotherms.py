"""Isotherms of one solute."""

from sympy import Piecewise, exp, log, sqrt

from eqmodels.library.sources import CHATTERJEE, KOGEJ, PUPAIM, PYGAPS
from eqmodels.library.symbols import (
    affinity,
    c,
    constant,
    gas_constant,
    partition,
    q_max,
    reference_concentration,
    temperature,
)
from eqmodels.symbolic.clauses import Range
from eqmodels.symbolic.isotherm import Isotherm

_MONOLAYER = ("A fixed number of equal sites, each holding one ion", "Sorbed ions do not interact")
_HETEROGENEOUS = ("The sites differ in binding energy",)

linear = Isotherm(
    partition * c,
    name="linear",
    description="loading in proportion to concentration",
    assumptions=["Nearly all sites are free"],
    validity="low concentrations",
    citation=f"{CHATTERJEE}, eq. 1.11",
)

rectangular = Isotherm(
    Piecewise((q_max, c > 0), (0, True)),
    name="rectangular",
    description="full loading at any concentration above zero",
    assumptions=["Binding is irreversible"],
    validity="concentrations far above the reciprocal of the affinity",
    citation=f"{CHATTERJEE}, eq. 1.10",
)

langmuir = Isotherm(
    q_max * affinity * c / (1 + affinity * c),
    name="langmuir",
    description="a monolayer on equal sites",
    assumptions=_MONOLAYER,
    validity="one solute at constant pH",
    citation=f"{CHATTERJEE}, eqs. 1.6 and 4.4",
)

_dissociation = constant(
    "dissociation_constant", "mg/L", "K_d", "concentration at half the capacity", 10
)
langmuir_dissociation = Isotherm(
    q_max * c / (_dissociation + c),
    name="langmuir_dissociation",
    description="Langmuir's isotherm with a dissociation constant",
    assumptions=_MONOLAYER,
    validity="one solute at constant pH",
    citation=f"{KOGEJ}, eq. 4",
)

_freundlich_k = constant("freundlich_k", "mg/g", "K_F", "loading at the reference concentration", 5)
_freundlich_n = constant("freundlich_n", "", "n", "reciprocal of the exponent", 2)
freundlich = Isotherm(
    _freundlich_k * (c / reference_concentration) ** (1 / _freundlich_n),
    name="freundlich",
    description="a power law",
    assumptions=[*_HETEROGENEOUS, "The sorbent never saturates"],
    validity="the measured range: it has neither a linear limit nor a capacity",
    citation=f"{CHATTERJEE}, eqs. 1.7 and 4.5",
)

sips_n = constant("sips_n", "", "n", "reciprocal of the exponent", 1.5)
sips = Isotherm(
    q_max * (affinity * c) ** (1 / sips_n) / (1 + (affinity * c) ** (1 / sips_n)),
    name="sips",
    description="Langmuir-Freundlich: a power law that saturates",
    assumptions=_HETEROGENEOUS,
    validity="one solute; it has no linear limit unless sips_n is 1",
    citation=f"{CHATTERJEE}, eq. 4.6, whose constant is affinity^(1/sips_n)",
)

langmuir_one_to_two = Isotherm(
    q_max * sqrt(affinity * c) / (1 + sqrt(affinity * c)),
    name="langmuir_one_to_two",
    description="one divalent ion on two sites",
    assumptions=["A fixed number of equal sites, two for each ion"],
    validity="one solute at constant pH",
    citation=f"{CHATTERJEE}, eq. 4.7, whose constant is sqrt(affinity)",
)

_exponent = constant("redlich_peterson_exponent", "", "g", "exponent", 0.9, "(0, 1]")
redlich_peterson = Isotherm(
    partition * c / (1 + (affinity * c) ** _exponent),
    name="redlich_peterson",
    description="linear at low concentration, a power law at high",
    assumptions=["Empirical"],
    validity="the measured range",
    citation=f"Redlich and Peterson (1959), as in {PUPAIM}, whose constant is affinity^exponent",
)

_toth_n = constant("toth_n", "", "n", "heterogeneity exponent", 0.7)
toth = Isotherm(
    q_max * affinity * c / (1 + (affinity * c) ** _toth_n) ** (1 / _toth_n),
    name="toth",
    description="unequal sites, with a linear limit and a capacity",
    assumptions=_HETEROGENEOUS,
    validity="one solute",
    citation=f"Tóth (1971), as in {PYGAPS}",
)

_temkin_slope = constant("temkin_slope", "mg/g", "B", "gain in loading per factor of e", 10)
_temkin_affinity = constant("temkin_affinity", "L/mg", "A", "1/c where the loading is zero", 1)
temkin = Isotherm(
    _temkin_slope * log(_temkin_affinity * c),
    name="temkin",
    description="loading linear in the logarithm of concentration",
    assumptions=["The heat of sorption falls linearly with coverage"],
    validity="middle coverage; negative below 1/temkin_affinity, so not for a clean bed",
    ranges=[Range("temkin_affinity * c", _temkin_affinity * c, lower=1)],
    citation=f"Temkin and Pyzhev (1940), as in {PUPAIM}, whose RT/b is temkin_slope",
)

_energy = constant("sorption_energy", "kJ/mol", "E", "mean free energy of sorption", 5)
_potential = gas_constant * temperature * log(1 + reference_concentration / c)
dubinin_radushkevich = Isotherm(
    q_max * exp(-(_potential**2) / (2 * _energy**2)),
    name="dubinin_radushkevich",
    description="pore filling, Gaussian in the Polanyi potential",
    assumptions=["Micropores fill by volume"],
    validity="middle and high loadings; the energy depends on reference_concentration",
    citation=f"Dubinin and Radushkevich (1947), in the form for liquids of {PUPAIM}",
)

_layers = constant("layer_affinity", "L/mg", "b_L", "affinity of upper layers", 1e-3, "nonnegative")
bet = Isotherm(
    q_max * affinity * c / ((1 - _layers * c) * (1 - _layers * c + affinity * c)),
    name="bet",
    description="any number of layers; q_max is that of the first",
    assumptions=["All layers above the first bind alike"],
    validity="concentrations below 1/layer_affinity",
    ranges=[Range("layer_affinity * c", _layers * c, upper=1)],
    citation=f"Brunauer, Emmett and Teller (1938), J. Am. Chem. Soc. 60, 309, as in {PYGAPS}",
)

q_max_2 = constant("q_max_2", "mg/g", "q_{m2}", "capacity of the second site", 20, "nonnegative")
affinity_2 = constant("affinity_2", "L/mg", "b_2", "its affinity", 0.005, "nonnegative")
two_site_langmuir = Isotherm(
    q_max * affinity * c / (1 + affinity * c) + q_max_2 * affinity_2 * c / (1 + affinity_2 * c),
    name="two_site_langmuir",
    description="two independent kinds of site",
    assumptions=["Each kind of site follows Langmuir's isotherm"],
    validity="one solute; the two sites can be exchanged without changing the curve",
    citation="Langmuir's isotherm, for each kind of site",
)

_factor = constant("separation_factor", "", r"\beta", "below 1 is favourable", 0.3)
_loading = constant("reference_loading", "mg/g", "q_r", "loading at the reference concentration", 5)
_x = c / reference_concentration
constant_separation_factor = Isotherm(
    _loading * _x / (_factor + (1 - _factor) * _x),
    name="constant_separation_factor",
    description="Langmuir's isotherm scaled to a reference point, favourable or not",
    assumptions=["The separation factor is the same at every concentration"],
    validity="any concentration if favourable; otherwise up to reference_concentration",
    ranges=[
        Range("(separation_factor - 1) / separation_factor * c/c_r", _x - _x / _factor, upper=1)
    ],
    citation=f"{CHATTERJEE}, eqs. 1.5 and 1.8",
)

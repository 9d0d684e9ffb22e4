"""Explicit isotherms of mixtures, written once for any number of components.

Where the solutes share one capacity, it counts sites, so amounts are in moles.
"""

from eqmodels.library.isotherms import affinity_2, q_max_2, sips_n
from eqmodels.library.sources import CADET, CHATTERJEE, SULAYMON
from eqmodels.library.symbols import affinity, c, constant, molar_c, q_max
from eqmodels.symbolic.isotherm import Isotherm
from eqmodels.symbolic.symbols import Parameter, total

competitive_langmuir = Isotherm(
    q_max * affinity * c / (1 + total(affinity * c)),
    name="competitive_langmuir",
    description="solutes compete for sites, each with its own capacity",
    assumptions=["A site holds one ion", "The constants are those of the single solutes"],
    validity="thermodynamically consistent only where the molar capacities are equal",
    citation=f"{SULAYMON}, eq. 17; {CHATTERJEE}, eq. 4.8",
)

_sites = Parameter(
    "q_max", "mmol/g", typical=0.5, shared=True, latex="q_m", description="common capacity"
)
_affinity = constant("affinity", "L/mmol", "b", "affinity for a free site", 10, "nonnegative")
_single = _affinity * molar_c

common_capacity_langmuir = Isotherm(
    _sites * _single / (1 + total(_single)),
    name="common_capacity_langmuir",
    description="solutes compete for one set of sites",
    assumptions=["A site holds one ion"],
    validity="constant pH",
    citation=f"{CHATTERJEE}, eq. 4.11",
)

_pair_affinity = Parameter(
    "pair_affinity",
    "L^2/mmol^2",
    domain="nonnegative",
    typical=10,
    shared=True,
    latex="b_p",
    description="formation constant of a site with two unlike ions",
)
_paired = _pair_affinity * molar_c * (total(molar_c) - molar_c)
_all_paired = _pair_affinity * (total(molar_c) ** 2 - total(molar_c**2))
uncompetitive_langmuir = Isotherm(
    _sites * (_single + _paired) / (1 + total(_single) + _all_paired),
    name="uncompetitive_langmuir",
    description="two unlike ions can also bind together",
    assumptions=["A pair takes two units of capacity", "The order of binding does not matter"],
    validity="two solutes; with more, every pair has the same constant",
    citation=f"{CHATTERJEE}, eq. 4.13",
)

_second = molar_c * constant(
    "second_affinity",
    "L/mmol",
    "s",
    "affinity for a site that holds another solute",
    1,
    "nonnegative",
)
_joined = _second * (total(_single) - _single)
_all_joined = total(_second) * total(_single) - total(_second * _single)
partially_competitive_langmuir = Isotherm(
    _sites * (_single + _joined) / (1 + total(_single) + _all_joined),
    name="partially_competitive_langmuir",
    description="an ion binds to a free site, or to one that holds another solute",
    assumptions=["A pair counts towards the loading of the ion that came second"],
    validity="two solutes; with more, second_affinity is the same whichever came first",
    citation=f"{CHATTERJEE}, eqs. 4.14 to 4.16, whose b12 and b21 may need converting",
)

competitive_sips = Isotherm(
    _sites * _single ** (1 / sips_n) / (1 + total(_single ** (1 / sips_n))),
    name="competitive_sips",
    description="Langmuir-Freundlich competition for one set of sites",
    assumptions=["The sites differ in binding energy"],
    validity="the measured range",
    citation=f"{CHATTERJEE}, eq. 4.17, whose constants are affinity^(1/sips_n)",
)

_first, _other = affinity * c, affinity_2 * c
competitive_two_site_langmuir = Isotherm(
    q_max * _first / (1 + total(_first)) + q_max_2 * _other / (1 + total(_other)),
    name="competitive_two_site_langmuir",
    description="solutes compete for each of two independent kinds of site",
    assumptions=["A site holds one molecule", "Nothing passes from one kind of site to the other"],
    validity="thermodynamically consistent only where each kind has one molar capacity for all",
    citation=f"The bi-Langmuir model of Guiochon et al. (2006), as in {CADET}",
)

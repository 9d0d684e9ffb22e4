"""The functions that build models, and the models of the catalogue. See `exports.py`."""

from eqmodels.library.adsorbed_solution import iast as iast
from eqmodels.library.cycling import (
    preloaded as preloaded,
    repeat as repeat,
    with_fading as with_fading,
)
from eqmodels.library.fouling import with_fouling as with_fouling
from eqmodels.library.measured import tabulated_isotherm as tabulated_isotherm
from eqmodels.library.piping import (
    with_bypass as with_bypass,
    with_dead_volume as with_dead_volume,
    with_recycle as with_recycle,
    with_tank as with_tank,
)
from eqmodels.library.reactors import batch as batch, column as column, tank as tank
from eqmodels.library.resins import resin as resin, steric_mass_action as steric_mass_action
from eqmodels.library.sensitive import with_temperature as with_temperature
from eqmodels.library.trains import (
    layered as layered,
    lead_lag as lead_lag,
    parallel as parallel,
    series as series,
)
from eqmodels.symbolic.isotherm import Isotherm
from eqmodels.symbolic.model import Model

# Isotherms of one solute
linear: Isotherm
rectangular: Isotherm
langmuir: Isotherm
langmuir_dissociation: Isotherm
freundlich: Isotherm
sips: Isotherm
langmuir_one_to_two: Isotherm
redlich_peterson: Isotherm
toth: Isotherm
temkin: Isotherm
dubinin_radushkevich: Isotherm
bet: Isotherm
two_site_langmuir: Isotherm
constant_separation_factor: Isotherm

# Isotherms of mixtures
competitive_langmuir: Isotherm
common_capacity_langmuir: Isotherm
uncompetitive_langmuir: Isotherm
partially_competitive_langmuir: Isotherm
competitive_sips: Isotherm
competitive_two_site_langmuir: Isotherm
ion_exchange: Isotherm

# Isotherms that depend on temperature or pH
van_t_hoff_langmuir: Isotherm
ph_langmuir: Isotherm

# Named columns
equilibrium_dispersive: Model
film_ldf: Model
general_rate: Model
ideal_equilibrium: Model

# Closed forms for columns
thomas: Model
bohart_adams: Model
yoon_nelson: Model
logistic: Model
dose_response: Model
clark: Model
wolborska: Model
gompertz: Model
bdst: Model
modified_thomas: Model
competitive_thomas: Model
bohart_adams_exact: Model
thomas_exact: Model
anzelius: Model
klinkenberg: Model
constant_pattern_film: Model
constant_pattern_ldf: Model

# Closed forms for batches
pseudo_first_order: Model
pseudo_second_order: Model
elovich: Model
integrated_langmuir: Model
film_infinite_bath: Model
film_finite_bath: Model
film_langmuir: Model
initial_slope: Model
crank_1: Model
crank_2: Model
crank_3: Model
weber_morris: Model
boyd: Model
reichenberg: Model
vermeulen: Model
helfferich: Model

# Correlations
wilson_geankoplis: Model
low_reynolds_film: Model
crittenden: Model
first_effluent_film: Model
wakao: Model
power_law_dispersion: Model
chung_wen: Model
gnielinski: Model
ergun: Model
diffusivity_from_molar_mass: Model
nernst: Model
tortuous_diffusivity: Model
effective_diffusivity: Model
porosity_from_mass: Model
porosity_from_densities: Model
density_from_volume: Model
apparent_density: Model
flux_ratio_diffusivity: Model
water_viscosity: Model
water_density: Model
water_kinematic_viscosity: Model
hayduk_laudie: Model
stokes_einstein: Model
bicarbonate_from_alkalinity: Model

# Dimensionless groups
reynolds: Model
schmidt: Model
sherwood: Model
peclet: Model
biot: Model
surface_biot: Model
separation_factor: Model

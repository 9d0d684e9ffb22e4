"""The whole public interface. See `exports.py`."""

from eqmodels import library as library
from eqmodels.algebra.comparison.audit import audit as audit
from eqmodels.algebra.comparison.classes import classify as classify
from eqmodels.algebra.comparison.compare import compare as compare
from eqmodels.algebra.comparison.conversion import convert as convert
from eqmodels.algebra.derivation.derive import derive as derive
from eqmodels.algebra.structure.identifiability import identifiability as identifiability
from eqmodels.analysis.costs import cycle_cost as cycle_cost
from eqmodels.analysis.curve import measures as measures
from eqmodels.analysis.design import design as design
from eqmodels.analysis.optimisation.optimize import optimize as optimize
from eqmodels.analysis.scale_up import service_line as service_line, unused_bed as unused_bed
from eqmodels.analysis.small_column import small_column as small_column
from eqmodels.data.campaign import read_runs as read_runs
from eqmodels.data.read import read as read
from eqmodels.data.runs.run import Run as Run
from eqmodels.report import plots as plots
from eqmodels.report.analyze import analyze as analyze
from eqmodels.report.document import write_report as write_report
from eqmodels.report.export import write_tables as write_tables
from eqmodels.report.figures import write_figures as write_figures
from eqmodels.solvers.estimation.fit import fit as fit, load_fit as load_fit
from eqmodels.solvers.estimation.selection.ranking import rank as rank
from eqmodels.solvers.formulas.evaluation import evaluate as evaluate
from eqmodels.solvers.simulation.simulator import Simulator as Simulator
from eqmodels.study.load import load as load
from eqmodels.symbolic.clauses import at as at
from eqmodels.symbolic.errors import (
    ComputationError as ComputationError,
    DataError as DataError,
    EqmodelsError as EqmodelsError,
    InputError as InputError,
    ModelError as ModelError,
    ModelWarning as ModelWarning,
    ParameterError as ParameterError,
    SolveError as SolveError,
    StudyError as StudyError,
    UnitError as UnitError,
)
from eqmodels.symbolic.isotherm import Isotherm as Isotherm
from eqmodels.symbolic.model import Model as Model
from eqmodels.symbolic.operation import Series as Series, Step as Step
from eqmodels.symbolic.symbols import (
    Coordinate as Coordinate,
    Input as Input,
    Parameter as Parameter,
    Variable as Variable,
    total as total,
)
from eqmodels.symbolic.tabulated import tabulated as tabulated

__version__: str

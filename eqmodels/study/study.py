"""A study as users hold it."""

from typing import TYPE_CHECKING

from eqmodels.study.contents import Contents

if TYPE_CHECKING:
    from eqmodels.solvers.estimation.result import Fit


class Study(Contents):
    """A model with its values, its operation and its data, as `load` reads them from a file.

    Parameters
    ----------
    path : Path
        The study file.
    title : str
        Its title, or empty text.
    model : Model
        The model, with all that `[process]` builds around it.
    parameters : dict
        The values by name, as they were written.
    steps : tuple of Step
        The steps, with repeats written out.
    output : Output
        The times and units of results.
    sources : tuple
        The data files. `runs` holds their data, read on first use.
    fit_table : dict
        The `[fit]` table.
    optimize_table : dict
        The `[optimize]` table.

    Examples
    --------
    >>> study = eq.load("examples/cases/film_ldf_pb.toml")
    >>> study.model.components
    ('Pb',)
    """

    def fit(self) -> "Fit":
        """Estimate what `[fit]` lists from the runs.

        Returns
        -------
        Fit
            The estimates, with their uncertainty.

        Raises
        ------
        StudyError
            If the study has no runs, or `[fit]` is not valid.
        """
        from eqmodels.study.fitting import fit_study

        return fit_study(self)

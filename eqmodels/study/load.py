"""Loading a study file."""

import os

from eqmodels.study.reading import model_from, read_study
from eqmodels.study.study import Study

__all__ = ["load", "model_from"]


def load(path: str | os.PathLike[str]) -> Study:
    """Read a study file. The file is data: nothing in it is ever run.

    Parameters
    ----------
    path : str or Path
        A TOML file. Paths inside it are relative to its folder.

    Returns
    -------
    Study
        Its model, values, steps and runs, ready to `compile` or `fit`.

    Raises
    ------
    InputError
        If the file cannot be read, or a key, unit or equation in it is not valid. The message
        names the table.

    Examples
    --------
    >>> study = eq.load("examples/cases/film_ldf_pb.toml")
    >>> study.model.name
    'column'
    """
    return Study(**vars(read_study(path)))

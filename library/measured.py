"""An isotherm that is a measured table."""

from itertools import pairwise

from eqmodels.symbolic.clauses import Range
from eqmodels.symbolic.errors import ModelError
from eqmodels.symbolic.isotherm import Isotherm
from eqmodels.symbolic.symbols import Variable
from eqmodels.symbolic.tabulated import Column, checked_column, table_curve, tabulated


def tabulated_isotherm(concentration: Column, loading: Column, name: str = "table") -> Isotherm:
    """The isotherm that passes smoothly through measured points, and through the origin.

    Parameters
    ----------
    concentration, loading : (numbers, unit)
        The points. The loading must not fall as the concentration rises.
    name : str
        The isotherm's name. Two tables in one plant need different ones.

    Returns
    -------
    Isotherm
        It has nothing to fit. Above the last point it goes straight on, with a warning.

    Raises
    ------
    InputError
        If the loading falls, or the columns are not as `eq.tabulated` takes them.

    Examples
    --------
    >>> table = lib.tabulated_isotherm(([1, 5, 20], "mg/L"), ([10, 30, 45], "mg/g"))
    >>> round(eq.evaluate(table, {}, {"concentration": "5 mg/L"}).iloc[0, 0])
    30
    """
    (xs, x_unit), (ys, y_unit) = checked_column(concentration, name), checked_column(loading, name)
    if 0 not in xs:
        xs, ys = [0.0, *xs], [0.0, *ys]
    c = Variable("c", x_unit, description="concentration")
    curve = tabulated(c, (xs, x_unit), (ys, y_unit), name)
    points = sorted(zip(xs, ys, strict=True))
    if points[0] != (0, 0):
        raise ModelError(f"The isotherm {name!r} must start from no loading at no concentration.")
    for (_, before), (x, y) in pairwise(points):
        if y < before:
            raise ModelError(
                f"The loading of the isotherm {name!r} falls to {y:g} at {x:g} {x_unit}, and a "
                "bed with such an isotherm is unstable. Leave the point out, or fit a formula."
            )
    (position,) = (x.args[0] for x in curve.atoms(table_curve))
    return Isotherm(
        curve,
        name=name,
        description="a smooth curve through measured points",
        assumptions=["The points are exact"],
        validity=f"up to {max(xs):g} {x_unit}",
        ranges=[Range(f"The concentration in {x_unit}", position, upper=max(xs) * (1 + 1e-9))],
        citation="The user's measurements",
    )

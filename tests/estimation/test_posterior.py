"""Bayesian sampling, against exact posteriors and profile intervals."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import eqmodels as eq
from eqmodels import library as lib

pytest.importorskip("emcee")


@pytest.fixture(scope="module")
def line_fit(line, points):
    return eq.fit(line, eq.Run({"x": points[0], "y": points[1]}))


@pytest.fixture(scope="module")
def sampled(line_fit):
    return line_fit.posterior()


def test_a_line_has_students_posterior(sampled, points):
    """With flat priors on the constants and on the logarithm of the scatter."""
    x, y = points
    known, table = stats.linregress(x, y), sampled.intervals(0.9)
    exact = stats.t(10, known.slope, known.stderr)
    assert sampled.converged
    assert stats.kstest(sampled.samples["b"], exact.cdf).statistic < 0.04
    assert list(table.loc["b", ["lower", "upper"]]) == pytest.approx(
        exact.interval(0.9), abs=0.2 * known.stderr
    )


def test_the_band_of_a_line_is_its_confidence_band(sampled, line_fit):
    found, exact = (each.predict([14], level=0.8).iloc[0] for each in (sampled, line_fit))
    ends = ["lower", "upper"]
    assert list(found[ends]) == pytest.approx(list(exact[ends]), abs=0.3 * exact["stderr"])


def test_a_normal_prior_and_known_deviations_give_the_conjugate_posterior(line, points):
    x, y = points
    run, matrix = eq.Run({"x": x, "y": y, "y_sd": 0 * x + 0.4}), np.column_stack([x**0, x])
    fit = eq.fit(line, run, estimate={"a": {"prior_mean": 1.8, "prior_sd": 0.1}, "b": {}})
    covariance = np.linalg.inv(matrix.T @ matrix / 0.16 + np.diag([100, 0]))
    mean, samples = covariance @ (matrix.T @ y / 0.16 + [180, 0]), fit.posterior().samples
    assert (abs(samples.mean() - mean) < 0.1 * np.sqrt(np.diag(covariance))).all()
    assert samples.cov().to_numpy() == pytest.approx(covariance, rel=0.15)


def test_the_pair_plot_and_the_export(sampled):
    assert sampled.plot(figure=Figure())[1, 0].get_ylabel() == "b"
    pytest.importorskip("arviz")
    assert float(sampled.to_arviz().posterior["b"].mean()) == pytest.approx(
        sampled.samples["b"].mean()
    )


def test_short_chains_are_reported_and_resume_on_any_executor(line_fit, tmp_path):
    class Refusing:
        def submit(self, *_):
            raise AssertionError("The checkpoint holds every job.")

    options = {"most_steps": 100, "checkpoint": tmp_path / "kept.json"}
    with pytest.warns(eq.ModelWarning, match="not converged"), ThreadPoolExecutor(2) as pool:
        first = line_fit.posterior(executor=pool, **options)
        again = line_fit.posterior(executor=Refusing(), **options)
        serial = line_fit.posterior(most_steps=100)
    assert not first.converged
    assert first.samples.equals(again.samples) and first.samples.equals(serial.samples)


def test_an_open_direction_has_no_posterior(thomas_run):
    alone = {"thomas_rate": "5e-3 L/(mg*min)", "thomas_capacity": "20 mg/g"}
    with pytest.warns(eq.ModelWarning):
        fit = eq.fit(lib.modified_thomas, thomas_run(), alone)
    with pytest.raises(eq.ComputationError, match="prior_mean"):
        fit.posterior()

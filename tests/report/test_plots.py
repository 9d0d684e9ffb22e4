"""Each plot draws the right numbers, with units, in styles that differ without colour."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import eqmodels as eq
from eqmodels import library as lib
from eqmodels.analysis.design import design
from eqmodels.report import plots
from support import CASES, ROOT


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_fit_has_data_curve_bands_and_residuals(fit, run):
    (above,), (below,) = fit.plot()
    limits, measured, curve, lower, upper = (line.get_xydata() for line in above.lines[:5])
    assert len(limits) == run["outlet"].censored.sum() == len(run) - len(measured)
    k, q = fit.values["thomas_rate"].value, fit.values["thomas_capacity"].value
    assert curve[:, 1] == pytest.approx(10 / (1 + np.exp(k * (q * 5 / 9e-3 - 600 * curve[:, 0]))))
    assert (lower[:, 1] < curve[:, 1]).all()
    assert (upper[:, 1] > curve[:, 1]).all()
    assert np.nansum(below.lines[0].get_ydata() ** 2) == pytest.approx(fit.statistics.rss)
    assert (above.get_ylabel(), below.get_xlabel()) == ("outlet (mg/L)", "time (h)")
    assert "95 % confidence" in legend_of(above)


def test_runs_in_other_units_share_axes_and_their_names_stay_text(run):
    later = {"time": (run["time"].to("min"), "min"), "outlet": run["outlet"]}
    names = [r"_$\frac{$ 5", "$x^2$"]
    runs = [
        eq.Run(x, run.parameters, name=n) for x, n in zip((run.columns, later), names, strict=True)
    ]
    (above,), _ = eq.fit(lib.thomas, runs).plot()
    above.figure.canvas.draw()
    assert legend_of(above)[:2] == names
    assert not any(text.get_parse_math() for text in above.get_legend().get_texts())
    curves = [line for line in above.lines if line.get_linestyle() != "None"]
    assert [line.get_xdata().max() for line in curves] == pytest.approx([80, 80])
    assert len({line.get_linestyle() for line in curves}) == 2


def test_a_mixture_has_a_parity_plot_and_a_surface(mixture):
    fit = eq.fit(lib.competitive_langmuir.for_components(["Pb", "Cd"]), mixture)
    (above,), (below,) = plots.plot_fit(fit)
    assert below.get_xlabel() == "predicted loading (mg/g)"
    assert legend_of(above) == ["Pb", "Cd", "agreement"]
    lead, cadmium = plots.plot_surface(fit)
    assert (lead.get_xlabel(), cadmium.get_title("left")) == ("Pb (mg/L)", "loading[Cd] (mg/g)")
    assert lead.zz_dataLim.x1 == pytest.approx(80 * 8 / 9, rel=0.02)
    with pytest.raises(eq.ModelError, match="two components"):
        plots.plot_surface(lib.langmuir, {"q_max": "1 mg/g", "affinity": "1 L/mg"})


def test_sensitivities_are_the_scaled_derivatives():
    values, c = {"q_max": "50 mg/g", "affinity": "0.1 L/mg"}, np.linspace(0, 90, 10)
    (axes,) = plots.plot_sensitivities(lib.langmuir, values, at=(c, "mg/L"))
    assert legend_of(axes) == ["q_max", "affinity"]
    assert axes.lines[2].get_ydata() == pytest.approx(0.1 * c / (1 + 0.1 * c) ** 2 / 0.9)


def test_likelihoods_mark_their_intervals(fit):
    profiles = fit.profile(executor="serial")
    for axes, (_, row) in zip(
        plots.plot_likelihoods(profiles), profiles.intervals.iterrows(), strict=True
    ):
        assert row["unit"] in axes.get_xlabel()
        assert axes.lines[2].get_ydata()[0] == profiles.threshold
        ends = np.interp([row["lower"], row["upper"]], *axes.lines[0].get_data())
        assert ends == pytest.approx(profiles.threshold, rel=0.01)


def test_bed_and_particle_profiles():
    result = eq.load(CASES / "grm_pore_pb.toml").compile().solve()
    bed = plots.plot_profiles(result, "c", figure=Figure())
    assert bed.get_xlabel() == "z (cm)"
    profile = result.profile("c")
    last = profile[profile.iloc[:, 0] == profile.iloc[:, 0].max()]
    assert bed.lines[-1].get_ydata() == pytest.approx(last.iloc[:, -1].to_numpy(), rel=1e-12)
    particle = plots.plot_profiles(result, "q", at={"z": "0 m"}, times=([60], "min"))
    assert particle.get_title("left") == f"z = {bed.lines[0].get_xdata()[0]:.3g} cm"
    assert particle.get_xlabel().startswith("r (")
    assert len(particle.lines) == 1
    times = np.unique(profile["time"])[-2:]
    asked = ([times[0], times.mean(), times[1]], profile.attrs["units"]["time"])
    between = plots.plot_profiles(result, "c", times=asked, figure=Figure())
    first, middle, second = (each.get_ydata() for each in between.lines)
    assert middle == pytest.approx((first + second) / 2)
    for options in ({"along": "x"}, {"at": {"r": "1 mm"}}, {"times": ([1], "year")}):
        with pytest.raises(eq.ParameterError):
            plots.plot_profiles(result, "c", **options)


def test_cycles_shade_every_step(bed):
    values = {k: v for k, v in bed.items() if k != "feed"} | {"bed_porosity": 0.4}
    values |= {"partition": "0.1 L/g", "rate_constant": "0.1 1/min", "dispersion": "1e-5 m^2/s"}
    steps = [eq.Step("2 h", {"feed": "10 mg/L"}, name="load 1"), eq.Step("1 h", {"feed": 0})]
    model = lib.column(binding="first_order", isotherm="linear")
    (axes,) = plots.plot_cycles(eq.Simulator(model, values, steps=steps * 2).solve())
    assert [patch.get_x() for patch in axes.patches] == pytest.approx([0, 2, 3, 5])
    assert legend_of(axes) == ["load", "step 2"]
    assert axes.get_xlabel() == "time (h)"


def test_a_design_crosses_its_limit_at_its_service_time(fit):
    curve, limit, time = plots.plot_design(design(fit, limit="1 mg/L")).lines
    assert np.interp(time.get_xdata()[0], *curve.get_data()) == pytest.approx(1, rel=1e-3)
    assert limit.get_ydata()[0] == 1


def test_a_run_alone():
    axes = plots.plot_curve(eq.read(ROOT / "examples/data/isotherm.csv"))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("concentration (mg/L)", "loading (mg/g)")


def test_the_wrong_result_is_refused_by_name(fit, run):
    for plot in (plots.plot_curve, plots.plot_ranking, plots.plot_likelihoods, plots.plot_design):
        with pytest.raises(eq.InputError, match="not a Fit"):
            plot(fit)
    for plot in (plots.plot_fit, plots.plot_cycles, plots.plot_surface, plots.plot_sensitivities):
        with pytest.raises(eq.InputError, match="not a Run"):
            plot(run)
    for write in (eq.write_report, eq.write_tables):
        with pytest.raises(eq.InputError, match="a path and then results"):
            write(fit, "fit.html")

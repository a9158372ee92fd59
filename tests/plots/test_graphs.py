from io import BytesIO

import numpy as np
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.colors import same_color
from matplotlib.figure import Figure

import pkac
from pkac import InputError, plots
from pkac.analysis import convergence_rate, history, natural_distance
from tests.analysis.stores import store


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def line(ax, label):
    (found,) = (each for each in ax.lines if label in each.get_label())
    return found


@pytest.mark.parametrize("kind", ["interrupted", "one_step", "zero", "affine", "huge", "tiny"])
def test_every_plot_of_an_awkward_run_is_drawn_with_finite_limits(kind):
    figure, run = Figure(dpi=30), pkac.load_result(store(kind))
    names = [name for name in plots.__all__ if name not in ("body", "evolution")]  # 3D, and time
    for name, ax in zip(names, figure.subplots(len(names)), strict=True):
        assert getattr(plots, name)(run, ax) is ax
        assert ax.lines or ax.texts
        assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()
    figure.savefig(BytesIO(), format="raw")


def test_bounds_against_unknowns_are_those_of_each_mesh(ax):
    levels = history(store("adaptive"), "levels")
    plots.bounds(store("adaptive"), ax, against="dofs")
    names = ("discrete_lower", "discrete_upper", "continuous_lower", "continuous_upper")
    for drawn, name in zip(ax.lines, names, strict=True):
        assert np.array_equal(drawn.get_xydata().T, [levels.dofs, levels[name]])
    assert legend(ax) == ["minimum on the mesh", "exact minimum"]
    assert ax.get_ylim()[0] < levels.continuous_lower.min() < levels.energy.max() < ax.get_ylim()[1]


def test_a_second_call_keeps_the_first_run_in_sight(ax):
    low, high = plots.bounds(store("kacanov"), plots.bounds(store("low"), ax)).get_ylim()
    assert all(low < pkac.load_result(store(kind)).energy < high for kind in ("low", "kacanov"))


def test_bounds_that_are_not_proven_say_so(ax):
    assert "exact minimum, estimated" in legend(plots.bounds(store("estimate"), ax))


def test_energies_beyond_a_double_are_drawn_with_their_scale(ax):
    plots.bounds(store("affine"), ax)
    assert "10^{474}" in ax.get_ylabel()
    assert np.allclose(ax.lines[1].get_ydata(), 3**1000 / 10**477)


def test_runs_of_far_apart_scales_each_name_their_own(ax):
    plots.bounds({"a": store("affine"), "b": store("low")}, ax)
    assert legend(ax) == ["a / $10^{474}$", "b"]


def test_eps_is_scaled_like_u_below_p_2(ax):
    rows = history(store("tiny"))
    plots.relaxation(store("tiny"), ax)
    unit = int(ax.get_ylabel().split("{")[-1].rstrip("}$"))
    expected = np.log10(rows.eps_lower) + rows.log10_u_scale
    assert np.allclose(np.log10(ax.lines[0].get_ydata()) + unit, expected)


def test_an_error_against_unknowns_shows_its_fitted_slope(ax):
    distances = natural_distance(store("levels"))
    plots.convergence(store("levels"), ax, of=distances, against="dofs")
    slope = convergence_rate(store("levels"), distances).value
    assert legend(ax) == [f"slope −{-slope:.2f}"]
    rise = np.diff(np.log(ax.lines[0].get_xydata()), axis=0)[0]
    assert rise[1] / rise[0] == pytest.approx(slope)
    assert ax.get_ylabel() == "natural distance of the flux"


@pytest.mark.parametrize(
    ("kinds", "labels"),
    [
        (["low", "markup"], ["low.zarr", "markup.zarr"]),
        (["adaptive", "poisson"], ["p = 4, adapt = 0.02", "p = 2, adapt = 0.05"]),
        (["low", "low"], ["run 1", "run 2"]),
    ],
)
def test_overlays_are_labelled_by_what_tells_them_apart(ax, kinds, labels):
    assert legend(plots.convergence(map(store, kinds), ax)) == labels


def test_labels_stay_text_and_colours_differ(ax):
    for label in (r"$\frac$", "_first", "a\\$^$\n"):
        plots.bounds({label: store("affine"), "b": store("low")}, ax)
    ax.figure.savefig(BytesIO(), format="raw")
    assert legend(ax)[0:3:2] == [r"\$\frac\$ / $10^{474}$", " _first / $10^{474}$"]
    assert len({each.get_color() for each in ax.lines}) == 6


def test_the_strip_has_the_colour_of_the_largest_indicator_for_the_papers_method(ax):
    rows = history(store("kacanov"))
    plots.indicators(store("kacanov"), ax)
    lines = [line(ax, words) for words in ("lower", "raise", "iterate")]
    assert np.allclose(
        lines[0].get_ydata(),
        rows.eta2_eps_lower.where(rows.eta2_eps_lower > 0),
        atol=0,
        equal_nan=True,
    )
    largest = np.nanargmax([each.get_ydata() for each in lines], axis=0)
    for step in rows.step.values[:-1]:
        (bar,) = (
            strip
            for strip in ax.findobj(PolyCollection)
            if any(path.contains_point((step, 0.01)) for path in strip.get_paths())
        )
        assert same_color(bar.get_facecolor()[0], lines[largest[step]].get_color())


def test_bad_requests_are_refused(ax):
    with pytest.raises(InputError, match="one run at a time"):
        plots.indicators([store("low"), store("zero")], ax)
    with pytest.raises(InputError, match="list several runs"):
        plots.bounds(store("low"), store("zero"))
    with pytest.raises(InputError, match="did you mean 'dofs'"):
        plots.bounds(store("low"), ax, against="dof")

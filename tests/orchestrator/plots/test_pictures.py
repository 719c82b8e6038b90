import io

import matplotlib
import numpy as np
import pytest
from matplotlib.collections import PathCollection
from matplotlib.contour import ContourSet
from matplotlib.text import Text
from PIL import Image

from algorithms.trace import Trace
from orchestrator.plots.convergence import convergence_picture
from orchestrator.plots.islands import islands_png
from orchestrator.plots.sensitivity import sensitivity_picture
from problems.design import Design
from tests.catalogue import problem

X2, X3 = (f"factors: {{x: {{range: [0, 1], count: {count}}}}}\n" for count in (2, 3))
BLEND = "mixture: {components: [x1, x2, x3]}\n"
LINEAR = "model: {terms: linear}\nruns: 12\n"
SHAPES = {
    "curve": ("arrhenius_75", 1, None),
    "two components": (
        X2 + "mixture: {components: [x1, x2]}\ncriterion: maximin\nruns: 3",
        1,
        None,
    ),
    "curves by category": (
        "factors: {x: {range: [0, 1]}, c: {categories: [a, b]}}\n" + LINEAR,
        1,
        None,
    ),
    "contour": (X2 + "constraints: [x1 + x2 <= 1.2]\n" + LINEAR, 2, ContourSet),
    "levels": ("quadratic_v2r9", 2, PathCollection),
    "arc": (X2 + "constraints: [x1^2 + x2^2 == 1]\n" + LINEAR, 2, PathCollection),
    "ternary": ("emulsion_13", 2, ContourSet),
    "profiles": ("quadratic_v3r15", 3, None),
    "mixture and process": ("mixture_process", 4, None),
    "sphere's surface": (X3 + "constraints: [x1^2 + x2^2 + x3^2 == 1]\n" + LINEAR, 3, None),
    "distances": (X2 + "criterion: coverage\nruns: 5", 2, ContourSet),
    "projections": (X3 + "criterion: maximin\nruns: 5", 1, None),
    "objective": (X2 + "minimize: sqrt(x1 - 0.01) + x2", 2, None),
}


def picture_of(source, seed=0):
    posed = problem(source)
    design = Design(posed.region.sample(3 * posed.slots, np.random.default_rng(seed)))
    return sensitivity_picture(posed, posed.assess(design))


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)))


@pytest.mark.parametrize("shape", SHAPES)
def test_each_kind_of_problem_gets_its_picture(shape):
    source, panels, mark = SHAPES[shape]
    figure = picture_of(source).figure()
    assert len(figure.axes) == panels
    if mark is not None:
        assert figure.axes[0].findobj(mark)
    else:
        assert all(np.isfinite(ax.lines[-2].get_ydata()).any() for ax in figure.axes)


@pytest.mark.parametrize("source", ["quadratic_v3r15", "emulsion_13"])
def test_a_reused_frame_keeps_nothing_of_the_run_before(source):
    first, other, again = (picture_of(source, seed).png() for seed in (0, 1, 0))
    assert first == again != other


def test_the_quick_picture_is_the_figure():
    picture = picture_of("quadratic_v3r15")
    quick, whole = pixels(picture.png()), pixels(picture.figure()._repr_png_())
    assert (quick != whole).any(axis=2).mean() < 0.002


def test_the_curve_is_the_equivalence_theorems_function_with_the_support_on_it():
    posed = problem("factors: {x: {range: [-1, 1]}}\nmodel: {terms: quadratic}")
    design = Design(np.array([[-1.0], [0], [1]]), np.full(3, 1 / 3))
    ax = sensitivity_picture(posed, posed.assess(design)).figure().axes[0]
    x, y = ax.lines[1].get_data()
    assert y == pytest.approx(4.5 * x**2 * (x**2 - 1), abs=1e-9)
    assert ax.collections[0].get_offsets().data == pytest.approx(
        np.array([[-1, 0], [0, 0], [1, 0]])
    )


def test_a_pure_component_lies_at_its_corner_of_the_triangle():
    posed = problem(X3 + BLEND + "model: {terms: scheffe_linear}\nruns: 3")
    ax = sensitivity_picture(posed, posed.assess(Design(np.eye(3)))).figure().axes[0]
    corners = ax.lines[-2].get_xydata()
    ones = np.array([text.get_position() for text in ax.texts if text.get_text() == "1"])
    assert np.linalg.norm(ones - corners, axis=1).max() < 0.1


def test_the_triangle_shrinks_to_fit_trace_components():
    bounds = "factors: {x1: {range: [0, 0.002]}, x2: {range: [0, 0.003]}, x3: {range: [0, 1]}}\n"
    ax = picture_of(bounds + BLEND + "model: {terms: scheffe_linear}\nruns: 9").figure().axes[0]
    assert np.ptp(ax.lines[-2].get_xydata(), axis=0).min() > 0.2


def test_labels_stay_text_whatever_the_users_settings():
    source = (
        "factors: {dose: {range: [0, 1], unit: $^$}, c: {categories: [<b>, '$x_$']}}\n" + LINEAR
    )
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        figure = picture_of(source).figure()
        assert matplotlib.rcParams["font.size"] == 30
    figure.savefig(io.BytesIO(), format="svg")
    texts = {text.get_text().strip("\u200b") for text in figure.findobj(Text)}
    assert {"dose ($^$)", "c: <b>", "$x_$"} <= texts


@pytest.mark.parametrize("best", [[], [(1, 0.0)], [(10, 1e9), (500, 1e-9)], [(5, 3.0), (9, 3.0)]])
def test_any_trace_can_be_drawn(best):
    picture = convergence_picture(problem("sphere"), Trace(best))
    drawn = [line.get_xydata().tolist() for line in picture.figure().axes[0].lines]
    assert drawn == [list(map(list, best))] * bool(best)
    assert pixels(picture.png()).std() > 0


def test_islands_show_their_migrants():
    traces = [Trace([(10, 5.0), (90, 1.0)]), Trace([(10, 7.0), (80, 2.0)]), Trace()]
    arrival = {"generation": 3, "source": 0, "target": 1, "evaluations": 40, "value": 4.0}
    alone, met = (islands_png(problem("sphere"), traces, log) for log in ([], [arrival]))
    assert (pixels(alone) != pixels(met)).any()

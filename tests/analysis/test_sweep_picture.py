import itertools

import numpy as np
import pytest

from mpisgi.analysis.plots.sweep import sweep_figure

SEED = "perturbation.seed"


@pytest.fixture
def peak_panel():
    """Draws a sweep whose peak is `peak(*values)`, or which failed where that is None."""

    def draw(varied, peak, **extra):
        empty = dict.fromkeys(["rings", "formed_at_yr", "predicted_e_folding_yr"])
        rows = [
            dict(zip(varied, values, strict=True), **empty, **extra, peak_contrast=peak(*values) or 999.0)
            | {"status": "finished" if peak(*values) else "failed"}
            for values in itertools.product(*varied.values())
        ]
        return sweep_figure(varied, rows).axes[0]

    return draw


def test_one_key_gives_the_median_over_seeds_in_order_of_size(peak_panel):
    peaks = {"10 mm": [1, 2, 9], "0.1 mm": [3, None, 5], "1 mm": [None, None, None]}
    panel = peak_panel(
        {"dust.grain_radius": list(peaks), SEED: ["0", "1", "2"]}, lambda a, s: peaks[a][int(s)]
    )
    np.testing.assert_array_equal(panel.lines[-1].get_xydata(), [[0.1, 4], [1, np.nan], [10, 2]])
    assert panel.get_xscale() == "log"
    assert [text.get_text() for text in panel.texts] == ["×"]


@pytest.mark.parametrize(("mass", "panels"), [(0.0, 5), (12.0, 6)])
def test_planetesimals_get_a_panel_only_if_some_formed(peak_panel, mass, panels):
    extra = {"highest_contrast": 40.0, "planetesimal_mass_earth": mass}
    figure = peak_panel({"a.a": ["1", "2"]}, lambda a: 3, **extra).figure
    assert [panel.lines[-1].get_ydata()[0] for panel in figure.axes[4:]] == [40, 12][: panels - 4]


def test_three_keys_give_a_map_with_each_case_in_its_place(peak_panel):
    varied = {"a.a": ["2", "1"], "b.b": ["10", "20", "30"], "c.c": ["y", "x"]}
    panel = peak_panel(varied, lambda a, b, c: 100 * int(a) + int(b) + (c == "x"))
    assert [label.get_text() for label in panel.get_yticklabels()] == ["1, y", "1, x", "2, y", "2, x"]
    expected = [[110, 120, 130], [111, 121, 131], [210, 220, 230], [211, 221, 231]]
    np.testing.assert_array_equal(panel.images[0].get_array(), expected)

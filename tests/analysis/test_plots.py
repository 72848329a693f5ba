import itertools

import pytest
from matplotlib.figure import Figure

from lcusim import InputError
from lcusim.analysis import plot_against_bound, plot_column, plot_placement
from lcusim.analysis.arrangement import Arrangement, arrange
from lcusim.analysis.figures import save
from lcusim.analysis.gallery import plates
from lcusim.analysis.table import to_frame
from tests.analysis.records import BOUND, record


def sweep(**values):
    combinations = itertools.product(*values.values())
    return to_frame(record(minus=4000, **dict(zip(values, c, strict=True))) for c in combinations)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.parametrize(
    ("values", "layout"),
    [
        ({}, Arrangement("device")),
        ({"time": [1.0, 2.0, 3.0], "device": "abcd"}, Arrangement("time", ("device",))),
        (
            {"steps": [[1, 4], [1, 2, 6]], "noise_scale": [0, 1, 2], "device": "ab"},
            Arrangement("noise_scale", ("device",), ("steps",)),
        ),
        ({"noise_source": "uvw", "device": "ab"}, Arrangement("noise_source", ("device",))),
        (
            {"time": range(10), "noise_scale": range(12), "device": "ab"},
            Arrangement("noise_scale", ("device",), crowded=True),
        ),
    ],
)
def test_layout_follows_the_sweep(values, layout):
    assert arrange(sweep(**values)) == layout


def test_a_rate_is_drawn_with_its_interval_and_references(ax):
    frame = sweep(time=[3.0, 1.0, 2.0], device="ab")
    assert plot_column(frame, "p_minus", ax) is ax
    lines = {tuple(line.get_ydata()) for line in ax.lines if list(line.get_xdata()) == [1, 2, 3]}
    assert lines == {(0.4,) * 3, (0.43,) * 3, (BOUND,) * 3}
    (_, low), (_, high) = ax.collections[0].get_segments()[0]
    assert (low, high) == (frame.p_minus_low[0], frame.p_minus_high[0])
    assert legend(ax) == ["a", "b", "significant shift", "noiseless", "bound"]


def test_no_count_on_a_log_axis_is_an_upper_limit(ax):
    frame = to_frame([record(plus=0, time=1.0), record(plus=50, time=2.0)])
    plot_column(frame, "p_plus", ax)
    points = {line.get_marker(): line.get_xydata().tolist() for line in ax.lines[:2]}
    assert ax.get_yscale() == "log"
    assert points == {"o": [[2.0, 0.005]], "v": [[1.0, frame.p_plus_high[0]]]}
    assert any("upper limit" in label for label in legend(ax))


def test_users_text_is_drawn_literally(ax, tmp_path):
    plot_column(sweep(time=[1, 2, 3], device=[r"$\nonsense{$", "_hidden"]), "p_minus", ax)
    png, pdf = save(ax.figure, tmp_path / "new" / "t=0.5")
    assert (png.name, png.read_bytes()[:4]) == ("t=0.5.png", b"\x89PNG")
    assert pdf.read_bytes().startswith(b"%PDF")
    assert [label.strip() for label in legend(ax)[:2]] == [r"\$\nonsense{\$", "_hidden"]


def test_a_thousand_rows_are_drawn_against_their_bounds():
    frame = sweep(time=range(10), noise_scale=range(10), initial_state=list("0123456789"))
    (ax,) = [ax for ax in next(plates(frame)).figure.axes if "P_-" in ax.get_ylabel()]
    assert list(ax.lines[0].get_ydata()) == [0.4 / BOUND] * 1000
    assert ax.get_legend_handles_labels()[1] == ["within", "significant shift", "bound"]


def test_a_placement_shows_roles_and_gates(ax):
    row = {"placement": "3_4=q0, 3_5=flag 0", "couplers": "3_4-3_5=12", "chip": "3_4 3_5 4_4"}
    plot_placement(row, ax)
    texts = {text.get_text(): text.get_position() for text in ax.texts}
    assert (texts["q0"], texts["f0"], texts["12"][0]) == ((4, 3), (5, 3), 4.5)


def test_what_cannot_be_drawn_is_refused(ax):
    frame = sweep()
    with pytest.raises(InputError, match="Did you mean 'p_minus'"):
        plot_column(frame, "p_mnus", ax)
    with pytest.raises(InputError, match="No row has a value of fidelity"):
        plot_column(frame, "fidelity", ax)
    with pytest.raises(InputError, match="not numeric"):
        plot_column(frame, "device", ax)
    with pytest.raises(InputError, match="p_plus, p_minus"):
        plot_against_bound(frame, "fidelity", ax)
    with pytest.raises(InputError, match="no grid"):
        plot_placement(frame.iloc[0], ax)

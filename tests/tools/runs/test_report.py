from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from microstride.cli import main
from microstride.errors import InputError
from microstride.runs.plot import timeline
from microstride.runs.run import NUMBERS, Run
from microstride.runs.strides import Strides
from microstride.runs.summary import finish

SAMPLE = Path(__file__).parents[2] / "samples" / "run-v1.csv"


@pytest.fixture
def run():
    """Strides of 1.25 s with 60 % stance. The ankle turns against a damper of 4 Nm s/rad."""
    time = np.arange(3000) / 500
    phase = np.arange(3000) % 625 / 625
    turn = 2 * np.pi * phase
    columns = {"time_s": time, "mode": np.full(3000, "armed", object), "fault": np.full(3000, "", object)}
    columns |= dict.fromkeys(NUMBERS, 0 * time) | {"mass_kg": 80 + 0 * time, "speed_mps": 1 + 0 * time}
    columns |= {
        "contact": 1.0 * (phase < 0.6),
        "phase": (phase + 0.03) % 1,
        "ankle_deg": np.degrees(0.5 * np.sin(turn)),
    }
    return Run("", columns | {"ankle_torque_nm": -4 * 0.5 * 2 * np.pi / 1.25 * np.cos(turn)})


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        with pytest.raises(SystemExit) as stopped:
            main(["report", str(source)])
        assert stopped.value.code == 0
        self.feed(source.with_suffix(".html").read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data + " "


def test_stride_measures_match_the_closed_forms(run):
    measures = {name: values for name, (values, _, _) in Strides.of(run).measures().items()}
    assert measures["Cadence"] == pytest.approx([96] * 3)
    assert measures["Stance share"] == pytest.approx([60] * 3, abs=0.2)
    assert measures["Phase error from linear"] == pytest.approx([3] * 3, abs=0.05)
    # A damper b takes pi b w A^2 from each cycle.
    assert measures["Ankle work"] == pytest.approx([-np.pi * 4 * (2 * np.pi / 1.25) * 0.25 / 80] * 3, rel=0.01)


def spoil(run, rows, fault="", mode="armed"):
    """The three whole strides begin at rows 625, 1250 and 1875."""
    run["fault"][rows], run["mode"][rows] = fault, mode
    run["speed_mps"][rows.start // 625 * 625 + 1 : (rows.stop - 1) // 625 * 625 + 625] = 7.0


@pytest.fixture
def told(tmp_path, capsys):
    """Give what the page and the summary both say of a run."""

    def tell(run):
        finish(run, tmp_path / "run.csv", None)
        return " ".join(capsys.readouterr().out.split()), Page(tmp_path / "run.csv").text

    return tell


@pytest.mark.parametrize(
    "fault, mode, reason",
    [("adc-reset", "armed", "fault adc-reset"), ("", "idle", "idle mode"), ("imu-slip", "armed", "warning imu-slip")],
)
def test_one_bad_sample_sets_its_stride_aside(run, told, fault, mode, reason):
    spoil(run, slice(1250, 1251), fault, mode)
    for text in told(run):
        assert f"Set aside 1 of 3 strides: 1 with {reason}. The averages are of the other 2." in text
        assert "3 whole strides" in text and "1.00" in text
    assert Strides.of(run).measures()["Speed estimate"][0] == pytest.approx([1, 1])
    bars = [mark for mark in timeline(run).axes[0].collections if mark.get_label() == "stride set aside"]
    assert [tuple(path.get_extents().intervalx) for path in bars[0].get_paths()] == [(2.5, 3.75)]


def test_with_no_good_stride_there_are_no_averages(run, told):
    spoil(run, slice(700, 1300), "knee-silent", "safe")
    spoil(run, slice(1300, 3000), "", "safe")
    for text in told(run):
        assert "3 of 3 strides: 2 with fault knee-silent, 1 with safe mode. None is left" in text
        assert "Cadence" not in text


def test_a_session_under_a_warning_is_averaged_with_a_notice_but_without_its_faults(run, told):
    run["fault"][:] = "imu-slip"
    spoil(run, slice(2000, 2003), "adc-reset")
    for text in told(run):
        assert "1 of 3 strides: 1 with fault adc-reset" in text and "Cadence" in text
        assert "the figures may be wrong: 2 with warning imu-slip" in text
    assert Strides.of(run).measures()["Speed estimate"][0] == pytest.approx([1, 1])


def test_the_page_is_offline_and_users_text_stays_text(run, tmp_path):
    run["fault"][1000:1010] = '<script>alert("x")</script> $a$, &amp;'
    source = tmp_path / "<img src=x> $title.csv"
    run.write(source)
    page = Page(source)
    assert not {"script", "img", "link", "iframe"} & set(page.tags)
    assert all(link.startswith("#") for link in page.links)
    assert page.tags.count("svg") == 3
    for text in (source.name, run["fault"][1000], "2.000", "able-bodied", "96", "Timing"):
        assert text in page.text


def test_a_run_of_the_first_release_with_no_whole_stride_still_gets_a_page(tmp_path):
    (tmp_path / "run.csv").write_bytes(SAMPLE.read_bytes())
    assert "no whole stride" in Page(tmp_path / "run.csv").text


def test_a_mode_in_capitals_is_the_same_mode_and_an_unknown_one_is_refused(run, tmp_path):
    run["mode"][3] = "ARMED"
    run.write(tmp_path / "run.csv")
    assert set(Run.read(tmp_path / "run.csv")["mode"]) == {"armed"}
    run["mode"][3] = "running"
    run.write(tmp_path / "run.csv")
    with pytest.raises(InputError, match="line 5, column mode"):
        Run.read(tmp_path / "run.csv")


def test_a_run_with_a_hole_is_refused_at_its_line(run, tmp_path):
    run["ankle_deg"][7] = np.nan
    run.write(tmp_path / "run.csv")
    with pytest.raises(InputError, match="line 9, column ankle_deg"):
        Run.read(tmp_path / "run.csv")


def test_what_is_not_walking_is_listed_apart_from_the_strides(run, tmp_path):
    time = run["time_s"]
    run.columns["state"] = np.select([time < 3.75, time < 4.25], ["walk", "sitting"], "seated").astype(object)
    run.write(path := tmp_path / "run.csv")
    strides = Strides.of(Run.read(path))
    assert len(strides) == 2
    assert strides.others() == [("sitting", 1, pytest.approx(0.5)), ("seated", 1, pytest.approx(1.75, abs=0.01))]
    assert "seated 1 1.7" in " ".join(Page(path).text.split())
    path.write_text(path.read_text().replace("seated", "asleep"))
    with pytest.raises(InputError, match="column state: 'asleep' is not one of stand, step"):
        Run.read(path)

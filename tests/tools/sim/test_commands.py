import csv

import pytest
from PIL import Image

from microstride import cli
from microstride.runs.run import Run
from microstride.sim import grid, options

CALIBRATED = ["--set", "level_offset_deg=0.7"]


def status(*argv):
    with pytest.raises(SystemExit) as stop:
        cli.main(list(argv))
    return stop.value.code


def test_sim_writes_replays_table_a_plot_and_an_animation(tmp_path, capsys):
    out = tmp_path / "walk.csv"
    assert status("sim", "--seconds", "1.2", "--mass", "70", "--out", str(out), *CALIBRATED) == 0
    run = Run.read(out)
    assert (len(run["time_s"]), run.mass_kg) == (600, 70)
    assert "Mishaps: none" in capsys.readouterr().out
    assert out.with_suffix(".png").exists()
    with Image.open(out.with_suffix(".gif")) as animation:
        assert animation.n_frames == 30


def test_grid_calibrates_walks_and_sets_its_figures_beside_the_papers(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    out = tmp_path / "strides.csv"
    task = ["--controller", "hkic", "--mass", "80", "--speed", "1.0", "--incline", "-10.5", "--strides", "2"]
    assert status("grid", *task, "--jobs", "1", "--out", str(out)) == 0
    printed = capsys.readouterr().out
    for part in ("6.48", "0.0335", "-30.4 +- 11.0", "-10.5*", "1 of 1 trials had no mishap"):
        assert part in printed
    with out.open() as file:
        strides = list(csv.DictReader(file))
    assert [float(stride["speed_mps"]) for stride in strides] == pytest.approx([1.0, 1.0], abs=0.05)
    assert all(float(stride["incline_error_deg"]) < 1 for stride in strides)


def test_grid_exits_1_after_a_mishap(capsys, monkeypatch):
    def fallen(wearers, *_, **_manner):
        yield grid.Result(grid.Trial(wearers[0]), {}, [grid.mishaps.Mishap(3.0, "fall")])

    monkeypatch.setattr(grid, "walk_all", fallen)
    assert status("grid") == 1
    assert "fall" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("argv", "cause"),
    [
        ("sim --speed 0", "--scenario standing"),
        ("sim --speed nan", "--speed"),
        ("sim --incline 45", "-12 to 12"),
        ("sim --seconds -1", "--seconds"),
        ("sim --scenario dance", "toe-catch"),
        ("sim --mass 8", "--mass"),
        ("sim --seconds 5 --fault adc-reset@9", "0 to 5"),
        ("sim --animation walk.mp4", ".gif"),
        ("sim --out walk.gif", "walk.gif"),
        ("sim --out nowhere/walk.csv", "nowhere"),
        ("grid --controller best", "--controller"),
        ("grid --keller --speed 1", "--keller"),
        ("grid --strides 0", "--strides"),
        ("grid --jobs 0", "--jobs"),
    ],
)
def test_a_bad_option_exits_2_with_one_line(argv, cause, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert status(*argv.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


def test_without_mujoco_the_message_names_the_extra(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(options, "find_spec", lambda name: None)
    assert status("sim") == 2
    assert "microstride[sim]" in capsys.readouterr().err

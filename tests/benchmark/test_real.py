"""The published experiments. The loaders are tested on a mock of the tunnel's folder, and with --real on the data."""

import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from ibge import InputError
from ibge.benchmark.datasets import light_tunnel
from ibge.benchmark.datasets import real as experiments
from ibge.benchmark.datasets.real import Draw, prepare
from ibge.benchmark.evaluation.judge import Judge
from ibge.benchmark.methods.builtin import REGISTRY

RUNS = {"osr_c_weak": 30, "red_mid": 30, "reference": 360}
FOLDER = Path(light_tunnel.NAME)


@pytest.fixture(autouse=True)
def workdir(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def tunnel(monkeypatch):
    """A small tunnel in the published layout, whose hash stands in for the real one's."""
    rng, runs = np.random.default_rng(0), []
    FOLDER.mkdir()
    for name, size in RUNS.items():
        rows = pd.DataFrame(rng.normal(size=(size, 20)).round(4), columns=light_tunnel.VARIABLES)
        rows.assign(config="standard").to_csv(FOLDER / f"uniform_{name}.csv", index=False)
        runs.append(rows.assign(condition=name))
    table = pd.concat(runs, ignore_index=True)
    monkeypatch.setitem(experiments.VALUES_SHA256, "light_tunnel", experiments.values_digest(table))
    table.to_csv("table.csv", index=False)
    return table


def mock_causalchamber(monkeypatch, error=None):
    def dataset(name, root, download):
        if error:
            raise error
        return SimpleNamespace(
            available_experiments=lambda: [file.stem for file in Path(name).iterdir()],
            get_experiment=lambda run: SimpleNamespace(as_pandas_dataframe=lambda: pd.read_csv(f"{name}/{run}.csv")),
        )

    monkeypatch.setitem(sys.modules, "causalchamber.datasets", SimpleNamespace(Dataset=dataset))


@pytest.mark.parametrize("copy", [None, FOLDER, "archive.zip", "table.csv"])
def test_the_download_and_every_kind_of_copy_give_one_table(tunnel, monkeypatch, copy):
    mock_causalchamber(monkeypatch)
    shutil.make_archive("archive", "zip", base_dir=FOLDER)
    prepare("light_tunnel", "prepared.csv", copy)
    pd.testing.assert_frame_equal(pd.read_csv("prepared.csv"), tunnel, check_like=True)


@pytest.mark.parametrize(
    "damage",
    [
        lambda table: table.assign(red=table["red"] + 0.001 * (table.index == 7)),
        lambda table: table.replace("red_mid", "red_strong"),
        lambda table: table.drop(columns="blue"),
        lambda table: table.assign(blue="text"),
    ],
)
def test_other_data_is_refused(tunnel, damage):
    damage(tunnel).to_csv("table.csv", index=False)
    with pytest.raises(InputError, match=r"table\.csv is not the light_tunnel data"):
        prepare("light_tunnel", "prepared.csv", "table.csv")
    assert not Path("prepared.csv").exists()


@pytest.mark.parametrize(("name", "copy"), [("light_tunnel", None), ("perturb_seq", None), ("perturb_seq", "absent")])
def test_missing_data_names_the_key(monkeypatch, name, copy):
    mock_causalchamber(monkeypatch, ConnectionError("no network"))
    with pytest.raises(InputError, match=f"copies.{name}"):
        prepare(name, "prepared.csv", copy)


def test_a_draw_has_its_rows_under_their_own_labels(tunnel):
    first, again, other = (Draw(data="light_tunnel", file=Path("table.csv"), rows=5, seed=seed) for seed in (1, 1, 2))
    frame = first.screen().frame
    assert frame["condition"].value_counts().to_dict() == {"reference": 50, "osr_c_weak": 5, "red_mid": 5}
    assert len(frame.merge(tunnel)) == 60
    assert frame.equals(again.screen().frame)
    assert not frame.equals(other.screen().frame)
    assert first.truth().hidden_targets == {"osr_c_weak": ["current"], "red_mid": ["red"]}


def test_sham_labels_split_one_condition_and_have_no_targets(tunnel):
    sham = Draw(data="light_tunnel", file=Path("table.csv"), sham="reference")
    frame = sham.screen().frame
    assert sorted(frame["condition"].value_counts()) == [20] * 12 + [120]
    assert set(tunnel.loc[frame.index, "condition"]) == {"reference"}
    assert sham.truth().hidden_targets == {name: [] for name in sham.dataset().interventions}


def test_the_real_tunnel_and_its_truth(real):
    prepare("light_tunnel", "table.csv", real / "light_tunnel.csv.gz")
    prepare("light_tunnel", "archive.csv", real / f"{light_tunnel.NAME}.zip")
    assert Path("table.csv").read_bytes() == Path("archive.csv").read_bytes()
    truth = Draw(data="light_tunnel", file=Path("table.csv")).truth()
    arcs, targets = (pd.read_csv(real / f"light_tunnel_{name}.csv").to_numpy() for name in ("truth", "targets"))
    assert set(truth.dags["true"].stack().loc[lambda arc: arc].index) == set(map(tuple, arcs))
    assert truth.hidden_targets == {name: [target] for name, target in targets}


def test_the_real_perturb_seq_data(real):
    prepare("perturb_seq", "table.csv", real / "perturb_seq.csv.gz")
    draw = Draw(data="perturb_seq", file=Path("table.csv"))
    assert draw.dataset().values.shape == (14_427, 24)
    assert (len(draw.truth().hidden_targets), draw.truth().dags, draw.screen().counts) == (8, {}, True)


def scores(draw, builtin, **options):
    """Of a built-in method, against the first true network."""
    method = REGISTRY[builtin]
    estimate = method.learn(draw.screen() if method.takes == "screen" else draw.dataset(adjust=True), 0, **options)[""]
    return next(iter(Judge(draw).scores(estimate).values()))


def prepared(real, name, **settings):
    prepare(name, f"{name}.csv", real / f"{name}.csv.gz")
    return Draw(data=name, file=Path(f"{name}.csv"), **settings)


def test_the_baselines_have_the_figures_that_a_separate_analysis_of_these_data_gave(real):
    half = prepared(real, "papalexi", halves=1, known_targets=True)
    total = pd.DataFrame([scores(each, "mean_difference") for each in (half, half.other_half())]).sum(numeric_only=True)
    assert total.filter(regex="strong|claimed").tolist() == [94, 82, 126, 118]
    given = half.screen().experiment()
    assert (len(given.data.soft_targets), given.replicates.max() + 1) == (9, half.screen().frame["guide"].nunique())
    assert given.depths.tolist() == half.screen().frame["depth"].tolist()
    assert scores(prepared(real, "sock_shop"), "mean_shift_by_run")["target_first"] == 33 / 50
    for name, expected in [("dream4_1", 0.36), ("dream4_2", 0.33)]:
        draw = prepared(real, name, known_targets=True)
        assert scores(draw, "mean_difference")["arc_average_precision"] == pytest.approx(expected, abs=0.005)
        assert "children" not in draw.screen().frame

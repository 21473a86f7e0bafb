"""The library and the commands answer as the releases did, and open what those stored."""

import shutil

import pytest

from tests.released import command_uses, library_uses, second_uses
from tests.released.answers import SECOND, changes, plain, recorded


@pytest.fixture(autouse=True)
def workdir(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    command_uses.prepare(folder)
    return folder


@pytest.mark.parametrize("name", library_uses.USES)
def test_library(name):
    then, now = recorded("library")[name], library_uses.USES[name]()
    assert not changes(then, now)


def test_arguments_keep_their_names_places_and_defaults():
    then, now = recorded("signatures"), library_uses.signatures()
    assert not changes(then, now)
    added = [(function, name) for function in then for name in now[function].keys() - then[function].keys()]
    assert [(function, name) for function, name in added if "default" not in now[function][name]] == []


@pytest.mark.parametrize("line", command_uses.USES)
def test_command(line, inputs):
    shutil.copytree(inputs, ".", dirs_exist_ok=True)
    then, now = recorded("commands")[line], command_uses.answer(line)
    assert not changes(then, now)


@pytest.mark.filterwarnings("ignore::ibge.ConvergenceWarning")
@pytest.mark.parametrize("name", second_uses.USES)
def test_library_of_the_second_release(name):
    assert not changes(recorded("library", SECOND)[name], second_uses.USES[name]())


@pytest.mark.parametrize("line", second_uses.COMMANDS)
def test_command_of_the_second_release(line, tmp_path):
    second_uses.prepare(tmp_path)
    assert not changes(recorded("commands", SECOND)[line], second_uses.command_answer(line))


def test_a_loss_or_a_change_is_seen_but_an_addition_passes():
    then = plain({"a": [1.0, "x"], "sampled": {"p": 0.5}})
    assert not changes(then, {"a": [1.0, "x"], "sampled": {"p": 0.55}, "new": 1})
    assert len(changes(then, {"a": [1.001, "y"], "sampled": {"p": 0.7}})) == 3
    assert len(changes(then, {"a": [1.0]})) == 2

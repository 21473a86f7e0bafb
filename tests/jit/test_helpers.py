"""Compiling in other processes."""

from unittest.mock import Mock

import pytest
from click.testing import CliRunner

import ibge.posterior
from ibge import jit
from ibge.cli import main
from ibge.jit.folder import cache_folder

pytestmark = pytest.mark.skipif(jit.entry.__module__ == "ibge.jit.public", reason="needs numba's internals")

FIT = """
import toy.top
from ibge.jit import compiling_in_parallel, entry, helpers

with compiling_in_parallel("toy.top:answer", processes=2):
    entry(lambda: 0)()
    statuses = [process.wait() for process in helpers._crews[0].started]
    print(statuses, toy.top.answer(), bool(toy.top.total.stats.cache_hits))
"""
STEPS = """
from ibge.jit import entry
from toy.top import answer

@entry
def passed_by(): return 0
@entry
def now(): return 1
@entry
def later(): return 2

def rehearse():
    passed_by(), now(), answer(), later()
"""
WAIT = """
from toy import steps
from ibge.jit.tuned import cache

kernels = [steps.passed_by, steps.now, steps.later]
cache.rehearsed_calls = lambda: [(f"toy.steps:{each.__name__}", ()) for each in kernels]
cache._PATIENCE_SECONDS = 0.1
with cache._lock(steps.now._cache.path(())):
    steps.now()
print([len(each.signatures) for each in kernels])
"""
LATER = """
import gc, numba, ibge
from ibge.benchmark import SimulationSettings, simulate
from ibge.benchmark.methods.builtin import warm_up_robust

def compiled():
    found = [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]
    return {(each.__name__, types) for each in found if each.targetoptions.get("nogil") for types in each.signatures}

late = []
for warm_up, model in [(ibge.posterior.warm_up, {}), (warm_up_robust, {"robust": True, "sampler": "order"})]:
    warm_up()
    before = compiled()
    assert len(before) > 3
    for variables in (5, 25):
        posterior = ibge.fit(simulate(SimulationSettings(variables=variables)).dataset(), effort=0.02, **model)
        posterior.consensus(), posterior.effects(), posterior.target_table()
    late += [name for name, _ in compiled() - before]
print(late)
"""


def test_a_missing_kernel_starts_a_helper_that_compiles_the_next(new_toy):
    toy = new_toy()
    assert toy.run(code=FIT)[0] == "[0] 42 True"
    assert toy.run(code=FIT) == ("[] 42 True", "")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_rehearsal_finds_the_types_that_a_fit_uses():
    from ibge.jit.tuned.ahead import kernels_called

    calls = kernels_called(ibge.posterior.warm_up)
    ibge.posterior.warm_up()
    assert len(calls) > 3
    assert [kernel.__name__ for kernel, signature in calls if signature not in kernel.signatures] == []


def test_a_helper_leaves_out_kernels_that_the_fit_has_passed_by(new_toy):
    toy = new_toy()
    (toy.folder / "toy/steps.py").write_text(STEPS)
    code = "import toy.steps, ibge.jit.tuned.ahead as ahead; toy.steps.now(); "
    code += "ahead.compile_ahead(ahead.kernels_called(toy.steps.rehearse))"
    toy.run(code=code)
    assert sorted(path.name.split("-")[0] for path in toy.cache.glob("*.kernel")) == ["later", "now", "total"]


def test_a_fit_that_must_wait_compiles_later_kernels_meanwhile(new_toy):
    toy = new_toy()
    (toy.folder / "toy/steps.py").write_text(STEPS)
    assert toy.run(code=WAIT)[0] == "[0, 1, 1]"


def test_warming_up_leaves_nothing_for_a_fit_to_compile(new_toy):
    """Or helpers would compile the wrong code, and a timed fit would pay for the right one."""
    assert new_toy().run(code=LATER, IBGE_CACHE_DIR=str(cache_folder()))[0] == "[]"


def test_the_command_calls_for_help_at_once_on_an_empty_cache(tmp_path, monkeypatch):
    started = []
    monkeypatch.setenv("IBGE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr("ibge.jit.helpers.start_python", lambda arguments: started.append(Mock()) or started[-1])
    (tmp_path / "empty.csv").touch()
    for threads, helpers in [(1, 0), (2, 1), (64, 2)]:
        started.clear()
        CliRunner().invoke(main, ["fit", str(tmp_path / "empty.csv"), f"--threads={threads}", f"--out={tmp_path}/fit"])
        assert [process.kill.call_count for process in started] == [1] * helpers

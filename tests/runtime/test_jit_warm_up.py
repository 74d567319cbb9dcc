import os
import subprocess
import sys

from tests.networks import ROOT

# Notes the name of every kernel that is called, with the types of its arguments.
PROGRAM = """
import gc, numba
from planner import Scenario, compare, generate_sites
from planner.model import edits
from ui import jit_warm_up
from planner.studies.caveats import caveats
from planner.studies.what_if import kept_result, what_if

def used():
    kernels = [k for k in gc.get_objects() if type(k) is numba.core.registry.CPUDispatcher]
    stored = [k for k in kernels if hasattr(k._cache, "_cache_file")]
    return {(k.__name__, signature) for k in stored for signature in k.signatures}

sites = generate_sites(60, 1000, 800, seed=3)
result = compare(Scenario(sites, radius_m=150, demand="sites", capacity=5, effort=0.01)).result
moved = edits.moved(result.scenario, [0], sites.lon[[0]] + 0.001, sites.lat[[0]])
what_if(result, kept_result(result, moved)), caveats(result)
needed = used()
jit_warm_up._warm_up()
print(sorted(name for name, _ in used() - needed), jit_warm_up.compile_elsewhere())
"""


def printed(program, **settings):
    command = [sys.executable, "-c", program]
    return subprocess.check_output(command, env=os.environ | settings, cwd=ROOT, text=True).strip()


def test_the_warm_up_compiles_only_what_real_work_needs_and_only_once():
    assert printed(PROGRAM) == "[] None"


def test_on_a_new_computer_a_helper_starts_and_does_not_outlive_the_program(tmp_path):
    program = (
        "import atexit; atexit.register(lambda: print(helper and helper.poll() is not None));"
        "from ui.jit_warm_up import compile_elsewhere; helper = compile_elsewhere()"
    )
    new = {"CELLCACHE_CACHE": str(tmp_path)}
    assert printed(program, **new, CELLCACHE_THREADS="2") == "True"
    assert printed(program, **new, CELLCACHE_THREADS="1") == "None"


def test_a_kernel_is_waited_for_while_the_helper_lives_and_then_compiled(tmp_path):
    program = (
        "from planner.model.coverage import _transpose as k; import numpy as np;"
        "from planner.runtime.kernels import wait_for; alive = [False, True, True];"
        "wait_for(k, alive.pop); print(k(np.arange(2), np.zeros(1, np.int32), 1)[0], alive)"
    )
    assert printed(program, CELLCACHE_CACHE=str(tmp_path)) == "[0 1] []"

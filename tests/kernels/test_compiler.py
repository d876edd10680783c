"""What rests on Numba's private interfaces, and so must fail here if they change."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import fastEVE as fe
from fastEVE._kernels import emitter
from tests import reference
from tests.reference import python

# Prints a variance, and how many functions were compiled for it.
COUNTING = """
    import numpy as np, fastEVE as fe
    from numba.core import event
    with event.install_recorder("numba:compile") as seen:
        print(fe.var(np.arange(99.0) ** 2 % 17), len(seen.buffer))
"""
EXPECTED = pytest.approx(reference.var(np.arange(99.0) ** 2 % 17))


def counted(cwd=None, **variables):
    environment = {name: text for name, text in os.environ.items() if "NUMBA" not in name}
    variance, compiled = python(COUNTING, cwd=cwd, env=environment | variables).split()
    assert float(variance) == EXPECTED
    return int(compiled)


@pytest.mark.slow
def test_an_install_loads_its_own_kernels_and_no_others(tmp_path):
    package = shutil.copytree(
        Path(fe.__file__).parent, tmp_path / "fastEVE", ignore=shutil.ignore_patterns("__pycache__")
    )
    assert counted(tmp_path) > 0
    entries = list(package.rglob("*.kernel"))
    for path in package.rglob("*.py"):  # As copying into an image does.
        os.utime(path, (0, 0))
    assert counted(tmp_path) == 0

    assert counted(tmp_path, NUMBA_CPU_NAME="generic") > 0
    assert len(list(package.rglob("*.kernel"))) == 2 * len(entries)

    entries[0].write_bytes(entries[0].read_bytes()[:-9])
    assert counted(tmp_path) > 0

    with (package / "_kernels/simd.py").open("a") as callee:
        callee.write("# Changed.\n")
    assert counted(tmp_path) > 0
    assert len(list(package.rglob("*.kernel"))) == len(entries)


def test_a_cache_that_cannot_be_written_is_read():
    fe.var(np.arange(99.0))
    refusing = """
    import os, sys
    def refuse(event, arguments):
        if event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
            raise PermissionError(30, "Read-only file system")
    sys.addaudithook(refuse)"""
    variance, compiled = python(refusing + COUNTING).split()
    assert (float(variance), compiled) == (EXPECTED, "0")


@pytest.mark.slow
def test_after_the_compile_command_nothing_compiles(tmp_path):
    filled = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    every_kernel = """
        import importlib, pkgutil, fastEVE
        from numba.core.dispatcher import Dispatcher
        from fastEVE._cli.main import main
        assert main(["compile"]) == 0
        for found in pkgutil.walk_packages(fastEVE.__path__, "fastEVE."):
            if found.name.count(".") > 1:
                for name, value in vars(importlib.import_module(found.name)).items():
                    if isinstance(value, Dispatcher):
                        print(name, len(value.signatures))
    """
    kernels = dict(map(str.split, python(every_kernel, env=filled).splitlines()))
    assert len(kernels) > 15
    assert [name for name, entries in kernels.items() if entries == "0"] == []

    entries = set(tmp_path.rglob("*.kernel"))
    python("import tests.kernels.every_use", env=filled, cwd=Path(__file__).parents[2])
    assert set(tmp_path.rglob("*.kernel")) == entries


@pytest.mark.parametrize(
    ("call", "kernels"),
    [
        ("var(x)", "address_of to_float64_float64 sweep_block_1100 _circular_sums"),
        (
            "fit(x, memory='auto')",
            "to_float64_float64 read_finite sweep_block_2100 _sum_rows survey_samples gauss_newton",
        ),
        (
            "var(fe.simulate.noise('G', (300, 99), seed=1))",
            "to_float64_float64 sweep_groups_1 _sum_rows_in_lanes",
        ),
    ],
)
@pytest.mark.slow
def test_a_first_call_compiles_only_what_it_uses(tmp_path, call, kernels):
    code = f"import fastEVE as fe; x = fe.simulate.noise('G', 999, seed=1); fe.{call}"
    python(code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    names = [path.name.split(".")[3] for path in tmp_path.rglob("*.kernel")]
    assert {name.removesuffix("_more") for name in names} == set(kernels.split())
    assert len(names) == len(kernels.split())


@pytest.mark.slow
def test_routines_that_different_processes_cached_stay_apart(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    code = "import numpy as np, fastEVE as fe; x = np.arange(99) ** 2 % 17; print({})"
    calls = ["fe.var(x.astype('f4'))", "fe.var(x.astype('i4'))"]
    apart = [python(code.format(call), env=environment) for call in calls]
    together = python(code.format(", ".join(calls)), env=environment).split()
    assert list(map(float, apart + together)) == [EXPECTED] * 4


BREAKAGES = {
    "load": "del numba.core.compiler.CompileResult._rebuild",
    "save": "del numba.core.compiler.CompileResult._reduce",
    "name": "del numba.core.codegen.CPUCodegen.magic_tuple",
    "disk": "pathlib.Path.write_bytes = lambda *_: os.write(-1, b'')",
    "folder": "pathlib.Path.touch = lambda *_, **__: os.write(-1, b'')",
}


@pytest.mark.parametrize("breakage", BREAKAGES)
@pytest.mark.slow
def test_a_failing_cache_costs_one_warning_and_never_the_answer(tmp_path, breakage):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    library = "import numpy as np, fastEVE as fe; print(fe.var(np.arange(99.0) ** 2 % 17))"
    if breakage == "load":
        python(library, env=environment)
    code = f"import os, pathlib, tempfile, numba.core.compiler; {BREAKAGES[breakage]}; {library}"
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", code]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert float(done.stdout) == EXPECTED
    assert done.stderr.count("KernelCacheWarning: kernels are compiled anew") == 1


@pytest.mark.slow
def test_a_command_warns_of_its_cache_in_one_line(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file")}
    command = [sys.executable, "-m", "fastEVE", "stream"]
    done = subprocess.run(
        command, input="1\n3\n4\n" * 20, env=environment, capture_output=True, text=True
    )
    (line,) = done.stderr.splitlines()
    assert line.startswith("fasteve: warning: kernels are compiled") and "NUMBA_CACHE_DIR" in line
    assert '"n": 60' in done.stdout


def refusal(code, **variables):
    done = subprocess.run(
        [sys.executable, "-c", f"import numpy as np, fastEVE as fe; {code}"],
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    return done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    "call",
    ["var(x)", "fit(x, memory=1)", "Accumulator().update(x)", "rolling_var(x, 30)", "jit.var(x)"],
)
@pytest.mark.slow
def test_a_disabled_compiler_is_named(call):
    assert "NUMBA_DISABLE_JIT" in refusal(f"x = np.ones(99); fe.{call}", NUMBA_DISABLE_JIT="1")


def test_code_that_this_processor_cannot_run_is_refused():
    foreign = "avx2" if emitter.is_arm() else "neon"
    known = [name for name, has in emitter.host_features().items() if not has]
    for lacking in (foreign, *known[:1]):
        message = refusal("fe.var(np.ones(99))", NUMBA_CPU_FEATURES=f"+{lacking}")
        assert f"{lacking}, which this processor lacks" in message
    name = "haswell" if emitter.is_arm() else "apple-m1"
    assert "another architecture" in refusal("fe.var(np.ones(99))", NUMBA_CPU_NAME=name)


@pytest.mark.parametrize(
    ("machine", "features", "lanes"),
    [
        ("x86_64", "", 2),
        ("AMD64", "+avx2,+fma", 4),
        ("x86_64", "+avx512f", 8),
        ("arm64", "", 4),
        ("aarch64", "+neon", 4),
    ],
)
def test_vectors_are_as_wide_as_the_features_imply(monkeypatch, machine, features, lanes):
    monkeypatch.setattr(numba.config, "CPU_FEATURES", features)
    monkeypatch.setattr("platform.machine", lambda: machine)
    assert emitter._lanes() == lanes

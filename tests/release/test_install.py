"""Each way of installing, tried outside the checkout."""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
import yaml

import eee
from grc_files import compile_grc
from support import BURSTS, ROOT, run, wait_until

SAVED = Path(__file__).with_name("stored") / "headless.grc"
BLOCKS = Path("share/gnuradio/grc/blocks")
COMPILING = 600  # seconds, for a route that has to compile the kernels anew


@pytest.fixture
def clean(tmp_path):
    """An environment that knows nothing of the checkout."""
    unset = ("GRC_BLOCKS_PATH", "PYTHONPATH", "VIRTUAL_ENV")
    kept = {name: value for name, value in os.environ.items() if name not in unset}
    return {**kept, "HOME": str(tmp_path)}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source") / "gr-eee"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "build"))
    run("git", "init", "-q", copy)
    run("git", "add", ".", cwd=copy)
    run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-qm", "copy", cwd=copy)
    lend_compiled_kernels(copy / "python/eee")
    return copy


def lend_compiled_kernels(package):
    """They save each route a minute. numba compiles anew if they do not suit its version."""
    for file in (ROOT / "python/eee").rglob("*.nb[ci]"):
        folder = package / file.parent.relative_to(ROOT / "python/eee")
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, folder)


def check_installed(prefix, python, env, folder):
    [package] = prefix.glob("lib/*/*/eee")
    assert not list(package.rglob("*.nb[ci]"))
    lend_compiled_kernels(package)
    assert "2 sources in 2 of 6" in run(prefix / "bin/gr-eee", "count", BURSTS, env=env).stdout
    assert str(prefix) in run(python, "-c", "import eee; print(eee.__file__)", env=env).stdout
    env = {**env, "GRC_BLOCKS_PATH": str(prefix / BLOCKS)}
    run(python, compile_grc(SAVED, folder, python, env), env=env, cwd=folder)
    assert '"count": 2' in (folder / "counts.jsonl").read_text()


@pytest.mark.timeout(COMPILING)
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_pip(route, source, clean, tmp_path):
    venv, target = tmp_path / "venv", f"git+file://{source}"
    if route == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, source)
        [target] = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "--system-site-packages", venv)
    run(venv / "bin/pip", "install", "-q", target)
    python = venv / "bin/python"
    assert (
        run(python, "-c", "import numpy; print(numpy.__version__)").stdout.strip() == np.__version__
    )
    check_installed(venv, python, clean, tmp_path)
    if sys.platform == "linux" and platform.machine() in ("x86_64", "aarch64"):
        run(python, "-c", "import gnuradio.gr, h5py", env=clean)
    if route == "wheel":
        check_companion(venv, clean, tmp_path)


def check_companion(venv, env, folder):
    """The real GRC, on a virtual screen, finds the blocks of a virtual environment."""
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed, so GRC was not started")
    with subprocess.Popen(["Xvfb", "-displayfd", "1"], stdout=subprocess.PIPE, text=True) as screen:
        env = {**env, "DISPLAY": f":{screen.stdout.readline().strip()}", "PYTHONUNBUFFERED": "1"}
        said = folder / "grc.txt"
        command = [venv / "bin/gr-eee", "companion", SAVED]
        with (
            said.open("w") as file,
            subprocess.Popen(command, env=env, stdout=file, stderr=file) as grc,
        ):
            try:
                wait_until(lambda: ">>> Done" in said.read_text() or grc.poll() is not None, 90)
            finally:
                grc.kill()
                screen.terminate()
    assert str(venv / BLOCKS) in said.read_text()
    assert ">>> Done" in said.read_text()
    assert "Error" not in said.read_text()


@pytest.mark.timeout(COMPILING)
@pytest.mark.skipif(not shutil.which("cmake"), reason="cmake is not installed")
def test_cmake(source, clean, tmp_path):
    prefix, build = tmp_path / "prefix", tmp_path / "build"
    run("cmake", "-S", source, "-B", build, f"-DCMAKE_INSTALL_PREFIX={prefix}", env=clean)
    run("make", "install", cwd=build, env=clean)
    assert "100% tests passed" in run("ctest", cwd=build, env=clean).stdout
    [package] = prefix.glob("lib/*/*/eee")
    assert package.parent == Path(sysconfig.get_path("purelib", "posix_prefix", {"base": prefix}))
    check_installed(prefix, sys.executable, {**clean, "PYTHONPATH": str(package.parent)}, tmp_path)
    assert (prefix / "share/gnuradio/examples/eee/own_estimator.py").is_file()
    run("make", "uninstall", cwd=build, env=clean)
    assert [path for path in prefix.rglob("*") if path.is_file()] == []


def run_without_a_wheel(package, source, clean, folder, status=0):
    """`./run` with a stand-in Python, whose pip notes what it is asked for."""
    (folder / "conda-meta").mkdir()
    (folder / "conda-meta/gnuradio-core-3.10.12.json").touch()
    (folder / "bin").mkdir()
    (folder / "bin/python").write_text(
        f"""#!/bin/sh
        case "$*" in
            '-m venv'*) mkdir -p "$5/bin" && cp "$0" "$5/bin" ;;
            '-m pip'*' {package}>'*) exit 1 ;;
            '-m pip'*) echo "$*" >>{folder}/asked ;;
            *requires*) printf '%s\\n' 'numba>=1' 'h5py>=3' scipy "qt; extra == 'display'" \\
                "ruff; extra == 'test'" ;;
            *numpy*) echo 1.24.2 ;;
            *compile_all*) touch {folder}/compiled ;;
        esac"""
    )
    (folder / "bin/python").chmod(0o755)
    for name in ("run", "pyproject.toml"):
        shutil.copy(source / name, folder)
    env = {**clean, "CONDA_PREFIX": str(folder)}
    return run(folder / "run", "echo", "ran", env=env, status=status)


def test_run_goes_on_without_h5py(source, clean, tmp_path):
    done = run_without_a_wheel("h5py", source, clean, tmp_path)
    assert (done.stdout, "without h5py" in done.stderr) == ("ran\n", True)
    asked = (tmp_path / "asked").read_text().splitlines()
    assert [line.split("numpy==1.24.2 ")[1] for line in asked[1:]] == ["numba>=1", "scipy qt"]
    assert (tmp_path / "compiled").exists()


def test_run_stops_without_numba(source, clean, tmp_path):
    done = run_without_a_wheel("numba", source, clean, tmp_path, status=1)
    assert (done.stdout, "install numba with conda" in done.stderr) == ("", True)


def test_run_refuses_an_old_python_before_it_installs_anything(clean, tmp_path):
    for folder in ("conda-meta", "bin"):
        (tmp_path / folder).mkdir()
    (tmp_path / "conda-meta/gnuradio-core-3.10.12.json").touch()
    (tmp_path / "bin/python").write_text(
        '#!/bin/sh\ncase "$*" in -V) echo Python 3.8.10 ;; *version_info*) exit 1 ;; esac\n'
    )
    (tmp_path / "bin/python").chmod(0o755)
    script = shutil.copy(ROOT / "run", tmp_path)
    done = run(script, "true", status=1, env={**clean, "CONDA_PREFIX": str(tmp_path)})
    assert "needs Python 3.10 or later" in done.stderr
    assert "installing" not in done.stderr


def test_the_manifest_agrees_with_the_package():
    manifest = yaml.safe_load((ROOT / "MANIFEST.yml").read_text())
    assert manifest["version"] == eee.__version__
    assert f'license = "{manifest["license"]}"' in (ROOT / "pyproject.toml").read_text()


def test_run_takes_an_active_conda_environment(source, clean, tmp_path):
    """A stand-in environment, whose Python only says that it was chosen."""
    (tmp_path / "conda-meta").mkdir()
    (tmp_path / "conda-meta/gnuradio-core-3.10.12.json").touch()
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/python").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "bin/python").chmod(0o755)
    done = run(source / "run", "true", status=1, env={**clean, "CONDA_PREFIX": str(tmp_path)})
    assert f"{tmp_path}/bin/python cannot import GNU Radio" in done.stderr
    wanted = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert any(package.startswith("gnuradio-core") for package in wanted)
    assert {"numba", "ducc0", "h5py"} <= set(wanted)

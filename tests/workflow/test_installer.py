"""The installer, with the programs that it calls replaced by a record of the calls."""

import importlib.util
import os
import runpy
import subprocess
import sys

import pytest
from studies import ROOT

SETTINGS = """\
:env:.index-url='file:///mine'
global.index-url='file:///site'
global.find-links='\\n/a\\n/b'
install.no-index='true'
install.constraint='/site/pins.txt'
"""


@pytest.fixture
def installer(tmp_path, monkeypatch):
    spec = importlib.util.spec_from_file_location("bootstrap", ROOT / "workflow" / "bootstrap.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    module.VENV, module.RECORD = tmp_path, tmp_path / "brightrate.json"
    module.PYTHON, module.UV = tmp_path / "bin" / "python", tmp_path / "bin" / "uv"
    module.calls, module.fault = [], None

    def call(*command, **variables):
        module.calls.append((command, variables))
        if command[0] == module.UV and module.fault:
            raise module.fault
        return SETTINGS

    monkeypatch.setattr(module, "call", call)
    return module


def installs(installer):
    return [call for call in installer.calls if "--editable" in call[0]]


def test_uv_gets_the_users_pip_settings(installer):
    installer.ensure(set())
    ((command, variables),) = installs(installer)
    assert variables == {"UV_INDEX_URL": "file:///mine", "UV_FIND_LINKS": "/a,/b"}
    assert "--no-index" in command
    assert command[command.index("/site/pins.txt") - 1] == "--constraint"
    installer.ensure(set())
    assert len(installs(installer)) == 1


def test_pip_takes_over_if_uv_fails(installer):
    installer.fault = subprocess.CalledProcessError(1, "uv")
    installer.ensure({"slurm"})
    assert [command[0] == installer.UV for command, _ in installs(installer)] == [True, False]
    assert installer.installed_extras() == {"slurm"}


def test_an_interrupted_install_starts_afresh(installer):
    installer.ensure(set())
    installer.fault = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        installer.ensure({"check"})
    (half := installer.VENV / "half-written").touch()
    installer.fault = None
    installer.ensure(set())
    assert not half.exists()
    assert installer.installed_extras() == set()


def test_a_platform_without_wheels_is_named_before_the_install(installer, monkeypatch, capsys):
    monkeypatch.setattr(installer.platform, "machine", lambda: "riscv64")
    monkeypatch.setattr(installer.platform, "system", lambda: "Linux")
    installer.ensure(set())
    assert capsys.readouterr().err.startswith("warning: wheels are missing")


@pytest.mark.parametrize("found", [True, False])
def test_a_python_without_wheels_gives_way_to_one_from_uv(found, installer, monkeypatch, capsys):
    def call(*command, **variables):
        if command[-1] == "uv":
            installer.UV.touch()
        if command[1] == "venv" and not found:
            raise subprocess.CalledProcessError(1, "uv", stderr=b"no network")
        return recorded(*command, **variables)

    recorded, installer.call = installer.call, call
    monkeypatch.setattr(installer, "NEWEST", (3, 10))
    installer.ensure(set())
    made = [command for command, _ in installer.calls if command[1] == "venv"]
    assert [">=3.11,<3.11" in command for command in made] == [True] * found
    assert ("needs compilers" in capsys.readouterr().err) != found
    assert len(installs(installer)) == 1


@pytest.mark.parametrize("found", [True, False])
def test_an_archives_lock_asks_for_its_own_python(found, installer, tmp_path_factory, capsys):
    def call(*command, **variables):
        if command[-1] == "uv":
            installer.UV.touch()
        if command[1] == "venv" and not found:
            raise subprocess.CalledProcessError(1, "uv", stderr=b"no network")
        return recorded(*command, **variables)

    recorded, installer.call = installer.call, call
    installer.ROOT = tmp_path_factory.mktemp("archive")
    (installer.ROOT / "pyproject.toml").touch()
    other = f"3.{12 if sys.version_info[1] == 13 else 13}"
    (installer.ROOT / "requirements.lock").write_text(f"# Python {other}.1, on Linux x86_64.\n")
    installer.ensure(set())
    made = [command for command, _ in installer.calls if command[1] == "venv"]
    assert [other in command for command in made] == [True] * found
    assert (f"put python{other} on your PATH" in capsys.readouterr().err) != found


@pytest.mark.parametrize("kind", ["folder", "link", "another checkout's"])
def test_an_environment_that_we_did_not_make_is_left_alone(kind, installer, tmp_path):
    (installer.VENV / "mine.txt").write_text("mine")
    if kind != "folder":
        installer.ROOT = tmp_path / "checkout"
        installer.ROOT.mkdir()
        for name in "requirements.lock", "pyproject.toml":
            (installer.ROOT / name).touch()
        (installer.ROOT / ".venv").symlink_to(installer.VENV)
    if kind == "another checkout's":
        installer.RECORD.write_text('{"checkout": "/elsewhere", "identity": "", "extras": []}')
    with pytest.raises(SystemExit, match="Move it away"):
        installer.ensure(set())
    assert (installer.VENV / "mine.txt").read_text() == "mine"


@pytest.mark.wheels
@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14"])
@pytest.mark.parametrize(
    ("target", "system", "machine", "release"),
    [
        ("x86_64-manylinux_2_28", "Linux", "x86_64", "2.28"),
        ("aarch64-manylinux_2_28", "Linux", "aarch64", "2.28"),
        ("x86_64-apple-darwin", "Darwin", "x86_64", "13.0"),
        ("aarch64-apple-darwin", "Darwin", "arm64", "13.0"),
        ("aarch64-apple-darwin", "Darwin", "arm64", "14.0"),
    ],
)
def test_the_lock_has_wheels_unless_the_installer_warns(python, target, system, machine, release):
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--extra", "slurm"]
    command += ["--constraint", "requirements.lock", "--python-version", python]
    command += ["--no-python-downloads"]
    # connection-pool is plain Python, but is published as source alone.
    command += ["--python-platform", target, "--only-binary=:all:", "--no-binary=connection-pool"]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": release}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    lacking = runpy.run_path(str(ROOT / "workflow" / "bootstrap.py"))["lacking"]
    why = lacking(tuple(map(int, python.split("."))), system, machine, release)
    assert ("No solution" in done.stderr) == bool(done.returncode) == bool(why), done.stderr

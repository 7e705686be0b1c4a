"""Build and validate the extension's zips in dist/, one for each platform, with its wheels."""

import argparse
import importlib.util
import json
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from windows_wheels import find_unsafe_modules

ROOT = Path(__file__).resolve().parent.parent
PYTHONS = ("3.11", "3.13")
WHEEL_PLATFORMS = {
    "linux-x64": ("manylinux_2_28_x86_64", "manylinux_2_27_x86_64", "manylinux2014_x86_64"),
    "windows-x64": ("win_amd64",),
    "macos-arm64": ("macosx_14_0_arm64",),
}
NEEDS = {"macos-arm64": ", for macOS 14 or later", "linux-x64": ", for glibc 2.28 or later"}
LARGEST_ZIP = 200e6  # what Blender's extension site accepts


def requirements(python: str) -> list[str]:
    lines = [line.split() for line in (ROOT / "tools/wheels.txt").read_text().splitlines() if not line.startswith("#")]
    return [words[0] for words in lines if words and words[1:] in ([], [python])]


def download_wheels(platform: str, folder: Path) -> None:
    tags = [word for tag in WHEEL_PLATFORMS[platform] for word in ("--platform", tag)]
    for python in PYTHONS:
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
        subprocess.run(
            [*pip, "--dest", str(folder), "--python-version", python, *tags, *requirements(python)], check=True
        )


def stage(platform: str, folder: Path) -> None:
    """The package's own modules and data, its wheels, and a manifest that lists them."""
    for package in tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]:
        relative = Path(*package.split(".")[1:])
        (folder / relative).mkdir(parents=True, exist_ok=True)
        for module in (ROOT / relative).glob("*.py"):
            shutil.copy(module, folder / relative)
    for name in "api/tools", "core/cover/data":
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True)
    for name in ("LICENSE", "py.typed"):
        shutil.copy(ROOT / name, folder)
    download_wheels(platform, folder / "wheels")
    for wheel in (folder / "wheels").glob("*win_amd64.whl"):
        if unsafe := find_unsafe_modules(wheel):
            sys.exit(f"{wheel.name} would crash Blender 4.3 to 5.0 in {', '.join(unsafe)}. Pin an earlier version.")
    wheels = sorted(f"./wheels/{wheel.name}" for wheel in (folder / "wheels").iterdir())
    lines = [
        f'platforms = ["{platform}"]\nwheels = {json.dumps(wheels, indent=2)}' if line.startswith("platforms") else line
        for line in (ROOT / "blender_manifest.toml").read_text().splitlines()
        if not line.startswith("#")
    ]
    (folder / "blender_manifest.toml").write_text("\n".join(lines) + "\n")


def builder() -> list[str]:
    """Blender's own extension builder, which the bpy module carries."""
    spec = importlib.util.find_spec("bpy")
    if spec is None or spec.origin is None:
        sys.exit("The bpy module is not installed. Run `make zip`, which installs it.")
    return [sys.executable, str(next(Path(spec.origin).parent.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py")))]


def build(platform: str) -> Path:
    version = tomllib.loads((ROOT / "blender_manifest.toml").read_text())["version"]
    archive = ROOT / "dist" / f"terralapse-{version}-{platform.replace('-', '_')}.zip"
    archive.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        stage(platform, Path(folder))
        subprocess.run([*builder(), "build", "--source-dir", folder, "--output-filepath", str(archive)], check=True)
    subprocess.run([*builder(), "validate", str(archive)], check=True)
    if archive.stat().st_size > LARGEST_ZIP:
        sys.exit(f"{archive.name} is over {LARGEST_ZIP / 1e6:.0f} MB.")
    return archive


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platform", choices=WHEEL_PLATFORMS, help="only this one")
    chosen = parser.parse_args().platform
    for each in [chosen] if chosen else WHEEL_PLATFORMS:
        built = build(each)
        print(f"{built.relative_to(ROOT)}: {built.stat().st_size / 1e6:.0f} MB{NEEDS.get(each, '')}")

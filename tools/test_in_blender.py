"""Run the tests inside a Blender program, through pytest-blender. Usage: test_in_blender.py PROGRAM [PYTEST ARGS]

What the program's Python lacks goes into build/, so the program itself is left as it is.
"""

import re
import subprocess
import sys
import tomllib

from build_zips import ROOT, requirements


def main(program: str, *pytest_arguments: str) -> int:
    ask = "import sys; print('Python is %d.%d' % sys.version_info[:2])"
    answer = subprocess.run([program, "-b", "--factory-startup", "--python-expr", ask], capture_output=True, text=True)
    version = re.search(r"Python is (\S+)", answer.stdout)
    if version is None:
        sys.exit(f"{program} did not run as Blender: {answer.stderr}")
    libraries = ROOT / "build" / f"blender-python-{version[1]}"
    if not (libraries / "terralapse").exists():
        testing = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]["test"]
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--upgrade", "--only-binary=:all:"]
        pip += ["--target", str(libraries), "--python-version", version[1]]
        subprocess.run([*pip, "--no-deps", *requirements(version[1])], check=True)
        subprocess.run([*pip, *testing], check=True)
        (libraries / "terralapse").symlink_to(ROOT, target_is_directory=True)
    blender = ["--factory-startup", "--python-exit-code", "1"]
    blender += ["--python-expr", f"import sys; sys.path.insert(0, {str(libraries)!r})"]
    plugin = ["-p", "pytest-blender", "--blender-executable", program]
    return subprocess.run(
        [sys.executable, "-m", "pytest", *plugin, *pytest_arguments, "--", *blender], cwd=ROOT
    ).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

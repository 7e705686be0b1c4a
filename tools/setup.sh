#!/usr/bin/env bash
# Usage: tools/setup.sh FOLDER BLENDER_SERIES
# Makes a virtual environment with that Blender as a module, and this checkout installed in it.
set -euo pipefail
venv=$1
case $2 in
  4.5) wanted=3.11 bpy=4.5.18 ;;
  5.2) wanted=3.13 bpy=5.2.4 ;;
  *) echo "BLENDER is 4.5 or 5.2, not $2." >&2; exit 2 ;;
esac

find_python() {
  local candidate
  for candidate in "python$wanted" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$wanted".*/bin/python python3; do
    if "$candidate" -c "import ensurepip, sys; sys.exit(not sys.version.startswith('$wanted.'))" 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  command -v uv >/dev/null && uv python install "$wanted" >&2 && uv python find "$wanted"
}

if [[ ! -x $venv/bin/python ]]; then
  python=$(find_python) || {
    echo "Blender $2 needs Python $wanted with its venv module. Install that, or uv, which fetches it." >&2
    exit 1
  }
  "$python" -m venv "$venv"
fi
"$venv/bin/python" -m pip install --quiet "bpy==$bpy" --editable ".[test,lint]"

# Even without a screen, bpy links against these.
libraries=(libgl1 libx11-6 libxext6 libxfixes3 libxi6 libxkbcommon0 libxrender1 libsm6 libice6)
if ! "$venv/bin/python" -c "import bpy" 2>/dev/null && command -v apt-get >/dev/null; then
  echo "Installing the system libraries that Blender needs: ${libraries[*]}"
  as_root=$([[ $EUID == 0 ]] || echo sudo)
  $as_root apt-get update -qq
  $as_root apt-get install -y -qq --no-install-recommends "${libraries[@]}"
fi
"$venv/bin/python" -c "import bpy"

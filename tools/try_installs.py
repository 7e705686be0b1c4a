"""Install Terralapse in each way that users do, away from the checkout, and run the main job.

The ways are the Linux zip in a Blender that has none of our dependencies, a built wheel, and a git URL.
The last installs the latest commit.
"""

import importlib.metadata
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from terralapse.core.io.rasters.geotiff import write_geotiff
from terralapse.core.raster.example_volcano import YEARS, make_example_epochs

ROOT = Path(__file__).resolve().parent.parent

IN_BARE_BLENDER = """
import importlib.util, os, sys
import bpy
assert not any(map(importlib.util.find_spec, ("scipy", "rasterio", "terralapse"))), "this Blender is not bare"
archive, folder, *names = sys.argv[1:]
bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
assert "scipy" not in sys.modules, "enabling the add-on loaded scipy"
assert bpy.ops.terralapse.morph(directory=folder, files=[{"name": name} for name in names]) == {"FINISHED"}
assert len(bpy.context.active_object.data.shape_keys.key_blocks) >= len(names)
sys.stdout.flush()
os._exit(0)
"""


def main(folder: Path) -> None:
    def run(*words: str | Path) -> None:
        profile = {"BLENDER_USER_RESOURCES": str(folder / "profile")}
        subprocess.run(words, cwd=folder, env=os.environ | profile, check=True, timeout=900)

    (folder / "profile").mkdir()
    names = [f"volcano_{year}.tif" for year in YEARS]
    for name, grid in zip(names, make_example_epochs(128), strict=True):
        write_geotiff(folder / name, {"height": grid.z}, grid.lattice.translate(500_000, 5_000_000), "EPSG:32633")
    python = folder / "venv/bin/python"
    pip = python, "-m", "pip", "--quiet"
    run(sys.executable, "-m", "venv", folder / "venv")
    run(*pip, "install", f"bpy=={importlib.metadata.version('bpy')}")
    archive = max((ROOT / "dist").glob("*linux_x64.zip"), key=lambda path: path.stat().st_mtime)
    run(python, "-c", IN_BARE_BLENDER, archive, folder, *names)
    print("ok: the Linux zip")

    run(*pip, "wheel", "--no-deps", "--wheel-dir", folder / "wheels", ROOT)
    for way, source in (("a wheel", next((folder / "wheels").iterdir())), ("a git URL", f"git+{ROOT.as_uri()}")):
        video = folder / f"{way}.mp4"
        run(*pip, "install", source)
        run(folder / "venv/bin/terralapse", "morph", *names, "--frames", "4", "--size", "96x54", "-o", video)
        if not video.stat().st_size:
            sys.exit(f"{video} is empty.")
        run(*pip, "uninstall", "--yes", "terralapse")
        print(f"ok: {way}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

"""Install the Linux zip in a Blender program with a window, and use it as a new user would.

Usage: try_window.py PROGRAM. The film goes to out/window/, and so do screenshots where ImageMagick can take them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from rasterio import warp

from terralapse.core.io.rasters.geotiff import write_geotiff
from terralapse.core.raster.example_volcano import PLACES, YEARS, add_voids, make_example_epochs

ROOT = Path(__file__).resolve().parent.parent
MIDDLE, CRS = (500_000, 5_000_000), "EPSG:32633"


def write_data(folder: Path) -> None:
    first, *others = make_example_epochs()
    for year, grid in zip(YEARS, [add_voids(first), *others], strict=True):
        write_geotiff(folder / f"volcano_{year}.tif", {"height": grid.z}, grid.lattice.translate(*MIDDLE), CRS)
    east, north = [-3000, 3000, 0, 40, 40, 0], [-4000, -3800, -3850, -3850, -3830, -3830]
    places = zip(
        *warp.transform(CRS, "EPSG:4326", [MIDDLE[0] + x for x in east], [MIDDLE[1] + y for y in north]), strict=True
    )
    nodes = "".join(f'<node id="{number}" lon="{x}" lat="{y}"/>' for number, (x, y) in enumerate(places, 1))
    ways = "".join(
        f'<way id="{refs[0]}">' + "".join(f'<nd ref="{ref}"/>' for ref in refs) + f'<tag k="{key}" v="{value}"/></way>'
        for refs, key, value in (((1, 2), "highway", "primary"), ((3, 4, 5, 6, 3), "building", "yes"))
    )
    rows = [f"{name},{MIDDLE[0] + x},{MIDDLE[1] + y}" for name, (x, y) in PLACES.items()]
    (folder / "walk.csv").write_text("\n".join(["name,x,y", *rows]))
    (folder / "village.osm").write_text(f"<osm>{nodes}{ways}</osm>")


def main(program: str, folder: Path) -> None:
    def run(*words: str | Path) -> str:
        profile = {"BLENDER_USER_RESOURCES": str(folder / "profile")}
        done = subprocess.run([program, *words], env=os.environ | profile, capture_output=True, text=True, timeout=1500)
        return done.stdout + done.stderr

    (folder / "profile").mkdir()
    write_data(folder)
    shutil.rmtree(ROOT / "out/window", ignore_errors=True)
    archive = max((ROOT / "dist").glob("*linux_x64.zip"), key=lambda path: path.stat().st_mtime)
    run("-c", "extension", "install-file", "-r", "user_default", "-e", archive)
    window = "--enable-event-simulate", "-p", "0", "0", "1600", "1000"
    said = run(*window, "--python", ROOT / "tools/window_walk.py", "--", folder, ROOT / "out/window")
    if "Traceback" in said or "ok: the end" not in said:
        sys.exit(said)
    print("\n".join(line for line in said.splitlines() if line.startswith("ok: ")))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))

"""Render the manual's pictures of the looks and the tools again, from the folder of real surveys."""

import argparse
import tempfile
from pathlib import Path

import bpy
from gallery import make_sheet

import terralapse as tl

IMAGES = Path(__file__).resolve().parent.parent / "docs/images"
BIOMES = "desert steppe farmland forest rainforest tundra alpine ice volcanic seafloor moon mars"
MOODS = "auto morning noon golden overcast studio"
SMALL, LARGE = "468x264", "700x394"


def main(data: Path, scratch: Path) -> None:
    before, after = (data / f"epochs/st_helens_1980/{name}.tif" for name in ("before", "after"))

    def begin(size: str) -> None:
        tl.new_scene()
        tl.set_quality(size=size, samples=16)

    def shoot(label: str, frame: int | None = None) -> Path:
        frame, picture = frame or bpy.context.scene.frame_end, Path(tempfile.mkdtemp(dir=scratch), f"{label}.png")
        tl.render(picture, frame_range=f"{frame}-{frame}")
        return picture

    def shoot_look(terrain: tl.Terrain, **options: str) -> Path:
        terrain.apply_look(**options)  # type: ignore[arg-type]
        return shoot(", ".join(options.values()))

    begin(SMALL)
    terrain = tl.Terrain.load(after)
    make_sheet([shoot_look(terrain, biome=name) for name in BIOMES.split()], 3, IMAGES / "biomes.jpg")
    begin(SMALL)
    terrain = tl.Terrain.morph([before, after])
    make_sheet([shoot(f"frame {frame}", frame) for frame in (1, 48, 96)], 3, IMAGES / "morph.jpg")
    make_sheet([shoot_look(terrain, mood=name) for name in MOODS.split()], 3, IMAGES / "moods.jpg")
    begin(LARGE)
    terrain = tl.Terrain.morph([before, after])
    looks = [shoot_look(terrain, look=name) for name in ("natural", "relief", "change")]
    make_sheet([*looks, shoot_look(terrain, look="clay", edge="plinth")], 2, IMAGES / "looks.jpg")
    begin(LARGE)
    tl.Terrain.morph([before, after]).flyover(style="pass")
    make_sheet([shoot(f"frame {frame}", frame) for frame in (1, 96)], 2, IMAGES / "flyover.jpg")
    begin(LARGE)
    terrain = tl.Terrain.load(data / "dems/N43E007.hgt", bbox="7.39,43.71,7.46,43.77")
    terrain.add_osm(data / "osm/monaco_2016.osm.pbf", grow=True, end_frame=48).set_up_shot()
    make_sheet([shoot(f"frame {frame}", frame) for frame in (1, 48)], 2, IMAGES / "osm.jpg")
    begin(SMALL)
    terrain = tl.Terrain.load(data / "zion/srtm.tif").add_cover(data / "zion/nlcd2011.tif")
    real = [shoot("land cover")]
    terrain.drape_image(data / "zion/landsat_rgb.tif")
    real.append(shoot("photograph"))
    begin(SMALL)
    tl.Terrain.load(data / "epochs/st_helens_dome/dome_2007-07-05.tif", vertex_budget=100_000).add_surroundings(after)
    camera = bpy.context.scene.camera
    camera.location += 2500 * camera.matrix_world.col[2].xyz
    make_sheet([*real, shoot("surroundings")], 3, IMAGES / "real-data.jpg")
    tl.new_scene()
    tl.set_quality(size="640x360")
    tl.Terrain.morph([before, after], hold=10, end_frame=72).flyover(style="orbit")
    tl.render(scratch / "film.webp")
    (IMAGES / "st-helens.webp").write_bytes((scratch / "film.webp").read_bytes())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    with tempfile.TemporaryDirectory() as folder:
        main(parser.parse_args().data, Path(folder))

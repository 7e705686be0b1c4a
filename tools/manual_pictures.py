"""Render the manual's pictures again, from the folder of real surveys."""

import argparse
import shutil
import tempfile
from pathlib import Path

import bpy
from gallery import make_sheet

import terralapse as tl

IMAGES = Path(__file__).resolve().parent.parent / "docs/images"
BIOMES = "desert steppe farmland forest rainforest tundra alpine ice volcanic seafloor moon mars"
MOODS = "auto morning noon golden overcast studio"
SMALL, LARGE = "468x264", "700x394"
# Roughly the path up the Niedertal.
HIKE = """name,lat,lon
Vent,46.860,10.914
,46.848,10.915
,46.836,10.911
,46.826,10.904
,46.812,10.897
Martin-Busch-Hütte,46.801,10.887
,46.791,10.873
,46.779,10.863
Similaunhütte,46.764,10.856
"""


class Studio:
    """Each public method makes one picture or a few."""

    def __init__(self, data: Path, scratch: Path) -> None:
        self._data, self._scratch = data, scratch
        self._epochs = [data / f"epochs/st_helens_1980/{name}.tif" for name in ("before", "after")]

    def looks(self) -> None:
        self._begin(SMALL)
        terrain = tl.Terrain.load(self._epochs[1])
        make_sheet([self._shoot_look(terrain, biome=name) for name in BIOMES.split()], 3, IMAGES / "biomes.jpg")
        self._begin(SMALL)
        terrain = tl.Terrain.morph(self._epochs)
        self._shoot_frames("morph", 1, 48, 96)
        make_sheet([self._shoot_look(terrain, mood=name) for name in MOODS.split()], 3, IMAGES / "moods.jpg")
        self._begin(LARGE)
        terrain = tl.Terrain.morph(self._epochs)
        looks = [self._shoot_look(terrain, look=name) for name in ("natural", "relief", "change")]
        make_sheet([*looks, self._shoot_look(terrain, look="clay", edge="plinth")], 2, IMAGES / "looks.jpg")

    def flyover(self) -> None:
        self._begin(LARGE)
        tl.Terrain.morph(self._epochs).flyover(style="pass")
        self._shoot_frames("flyover", 1, 96)

    def osm(self) -> None:
        self._begin(LARGE)
        self._load_monaco().add_osm(self._data / "osm/monaco_2016.osm.pbf", grow=True, end_frame=48).set_up_shot()
        self._shoot_frames("osm", 1, 48)

    def detail(self) -> None:
        self._begin(LARGE)
        terrain = tl.Terrain.load(self._data / "dems/bigtujunga.tif", cell=90, bbox="-118.2,34.28,-118.1,34.35")
        terrain.add_detail(factor=8, grow=True, end_frame=2).apply_look(look="clay")
        self._shoot_frames("detail", 1, 2)

    def real_data(self) -> None:
        self._begin(SMALL)
        terrain = tl.Terrain.load(self._data / "zion/srtm.tif").add_cover(self._data / "zion/nlcd2011.tif")
        real = [self._shoot("land cover")]
        terrain.drape_image(self._data / "zion/landsat_rgb.tif")
        real.append(self._shoot("photograph"))
        self._begin(SMALL)
        dome = tl.Terrain.load(self._data / "epochs/st_helens_dome/dome_2007-07-05.tif", vertex_budget=100_000)
        dome.add_surroundings(self._epochs[1])
        camera = bpy.context.scene.camera
        camera.location += 2500 * camera.matrix_world.col[2].xyz
        make_sheet([*real, self._shoot("surroundings")], 3, IMAGES / "real-data.jpg")

    def route(self) -> None:
        self._begin(LARGE)
        self._load_hike().apply_look(scale_bar="on", north_arrow="on").flyover(style="film")
        last = bpy.context.scene.frame_end
        make_sheet([self._shoot("", frame) for frame in (last // 2, last)], 2, IMAGES / "route.jpg", named=False)

    def gallery(self) -> None:
        data, pictures = self._data, []
        domes = [data / f"epochs/st_helens_dome/dome_{date}.tif" for date in ("2005-07-14", "2007-07-05")]
        for make in (
            self._load_hike,
            lambda: self._load_monaco().add_osm(data / "osm/monaco_2016.osm.pbf").set_up_shot(),
            lambda: tl.Terrain.load(data / "zion/srtm.tif").drape_image(data / "zion/landsat_rgb.tif"),
            lambda: tl.Terrain.morph(domes).apply_look(look="change", caption="on"),
            lambda: tl.Terrain.load(data / "dems/S29W072.hgt.zip").fill_holes().apply_look(mood="golden"),
            lambda: tl.Terrain.load(self._epochs[1]).crop().apply_look(look="relief", contours="on"),
        ):
            self._begin("560x316")
            make()
            pictures.append(self._shoot(""))
        make_sheet(pictures, 3, IMAGES / "gallery.jpg", named=False)

    def film(self) -> None:
        tl.new_scene()
        tl.set_quality(size="640x360", fps=15)
        terrain = tl.Terrain.morph(self._epochs, dates="1979,1980", end_frame=40)
        terrain.apply_look(title="Mount St. Helens", volumes="on").flyover(style="film")
        tl.render(self._scratch / "film.webp")
        shutil.copy(self._scratch / "film.webp", IMAGES / "st-helens.webp")

    def _load_monaco(self) -> tl.Terrain:
        return tl.Terrain.load(self._data / "dems/N43E007.hgt", bbox="7.39,43.71,7.46,43.77")

    def _load_hike(self) -> tl.Terrain:
        (hike := self._scratch / "hike.csv").write_text(HIKE, "utf-8")
        terrain = tl.Terrain.load(self._data / "dems/srtm_oetztal.tif", bbox="10.7,46.7,11.06,46.93")
        return terrain.add_detail(factor=3).add_route(hike).add_labels(hike)

    def _begin(self, size: str) -> None:
        tl.new_scene()
        tl.set_quality(size=size, samples=16)

    def _shoot(self, label: str, frame: int | None = None) -> Path:
        frame = frame or bpy.context.scene.frame_end
        picture = Path(tempfile.mkdtemp(dir=self._scratch), f"{label or frame}.png")
        tl.render(picture, frame_range=f"{frame}-{frame}")
        return picture

    def _shoot_look(self, terrain: tl.Terrain, **options: str) -> Path:
        terrain.apply_look(**options)  # type: ignore[arg-type]
        return self._shoot(", ".join(options.values()))

    def _shoot_frames(self, name: str, *frames: int) -> None:
        make_sheet([self._shoot(f"frame {frame}", frame) for frame in frames], len(frames), IMAGES / f"{name}.jpg")


if __name__ == "__main__":
    names = [name for name in vars(Studio) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("only", nargs="*", metavar="NAME", help=f"some of {', '.join(names)}")
    chosen = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in chosen.only or names:
            getattr(Studio(chosen.data, Path(folder)), name)()

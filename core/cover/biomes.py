"""Each biome's colours, and how readily plants grow in it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Biome:
    """Colours are sRGB codes, as level ground shows them in the default light. Of a pair, the second is the wetter."""

    soil: tuple[str, str]
    rock: tuple[str, str]  # light and dark
    scree: str
    grass: tuple[str, str]
    forest: str
    grass_share: float  # of the ground below the tree line, from 0 to 1
    forest_share: float
    cliff: float  # the slope, as rise over run, at which soil gives way to rock
    strata: float = 0.3  # how strongly the rock is banded
    fields: float = 0.0  # how strongly level ground is divided into fields
    meadows: float = 1.0  # how far grass reaches above the tree line, as a share of what is usual
    tree_height: float = 17.0  # metres; 0 for scrub that is not modelled
    conifer_share: float = 0.3
    water: tuple[str, str] = ("476f72", "24465a")  # shallow and deep
    sky: str = "earth"

    @property
    def is_rainy(self) -> bool:
        """Whether rivers run all year, and woods can grow away from them."""
        return self.forest_share > 0.25


BIOMES = {
    "desert": Biome(
        ("ccb090", "a08468"),
        ("a48468", "665044"),
        "ba9a7a",
        ("a4946c", "847a5c"),
        "5c6240",
        0.1,
        0.0,
        0.55,
        0.9,
        tree_height=0,
        water=("43858e", "1f4866"),
    ),
    "steppe": Biome(
        ("bfa47c", "9a7e5a"),
        ("bc9878", "74584a"),
        "b09a7c",
        ("b6a474", "807f54"),
        "4c5638",
        0.86,
        0.17,
        0.7,
        0.7,
        tree_height=0,
    ),
    "farmland": Biome(
        ("a89468", "857050"), ("958c7c", "5e5a52"), "9c947e", ("8e9668", "829062"), "46573c", 1.0, 0.33, 1.1, fields=1.0
    ),
    "forest": Biome(
        ("988460", "6e5c44"),
        ("999184", "5a5852"),
        "98917f",
        ("9c9c6a", "728454"),
        "465838",
        1.0,
        0.7,
        1.1,
        fields=0.5,
        conifer_share=0.45,
    ),
    "rainforest": Biome(
        ("a8744c", "7c5238"),
        ("807a6c", "484a42"),
        "8a8068",
        ("78944e", "527c42"),
        "415f34",
        1.0,
        0.92,
        1.7,
        tree_height=24,
        conifer_share=0,
        water=("45a8a0", "154a70"),
    ),
    "alpine": Biome(
        ("8f8468", "6c624e"),
        ("8e8d8a", "4e4f50"),
        "9a9892",
        ("928f64", "6b7a4a"),
        "435238",
        1.0,
        0.72,
        0.95,
        conifer_share=0.85,
        water=("6c8480", "2c5460"),
    ),
    "tundra": Biome(
        ("8e8470", "655c4c"),
        ("8c8880", "4e4c4a"),
        "96918a",
        ("9a8a56", "66703e"),
        "485434",
        0.75,
        0.06,
        0.6,
        tree_height=0,
        water=("4c7c88", "1e3e56"),
    ),
    "ice": Biome(
        ("7a746c", "5a5650"),
        ("736c66", "403e40"),
        "807c78",
        ("7a7660", "66684e"),
        "485434",
        0.0,
        0.0,
        0.6,
        tree_height=0,
        water=("4c8496", "183850"),
    ),
    "volcanic": Biome(
        ("8a8076", "5e5650"),
        ("80746c", "4a4546"),
        "948c84",
        ("8a8860", "607648"),
        "415136",
        0.95,
        0.74,
        1.0,
        0.45,
        meadows=0.0,
        conifer_share=0.7,
    ),
    "coast": Biome(
        ("e0cca2", "b8a27a"),
        ("a09078", "62584c"),
        "c4b490",
        ("97966a", "687a4e"),
        "485c3e",
        0.95,
        0.3,
        1.3,
        tree_height=0,
        water=("5a9c9c", "224c62"),
    ),
    "seafloor": Biome(
        ("a8b4a8", "5c7c88"),
        ("5c7480", "2c4050"),
        "7c929a",
        ("7c929a", "7c929a"),
        "7c929a",
        0.0,
        0.0,
        0.5,
        tree_height=0,
        sky="water",
    ),
    "moon": Biome(
        ("b0aeaa", "68686a"),
        ("c0beb8", "8a8886"),
        "b8b6b2",
        ("909090", "909090"),
        "909090",
        0.0,
        0.0,
        0.5,
        0.0,
        tree_height=0,
        sky="none",
    ),
    "mars": Biome(
        ("c89468", "8a5c44"),
        ("a87452", "5a4038"),
        "b88660",
        ("a87452", "a87452"),
        "a87452",
        0.0,
        0.0,
        0.45,
        0.8,
        tree_height=0,
        sky="mars",
    ),
    "neutral": Biome(
        ("c8b898", "94846a"),
        ("a89c8c", "70685e"),
        "c0b49e",
        ("b6ae90", "8e9072"),
        "66744e",
        0.4,
        0.0,
        0.8,
        0.4,
        tree_height=0,
    ),
}
SAND, SNOW, ICE = "dcc9a0", "d5d4d2", ("ccd1d2", "8ea8b6")  # the same in every biome

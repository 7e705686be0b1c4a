"""Render the default picture of many places side by side, to judge a change to the look by eye.

Each line of the list is a name and then one file, or several for a morph. Flags after `--` go to every command.
"""

import argparse
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

PLACES = Path(__file__).with_name("gallery.txt")


def render_place(words: list[str], data: Path, folder: Path, flags: list[str]) -> Path:
    """Render the place that one line of the list describes, and return its picture."""
    name, *rest = words
    count = next((index for index, word in enumerate(rest) if word.startswith("--")), len(rest))
    files, picture = [str(data / each) for each in rest[:count]], folder / f"{name}.png"
    command = [sys.executable, "-m", "terralapse", "morph" if len(files) > 1 else "import", *files]
    done = subprocess.run([*command, *flags, *rest[count:], "-o", str(picture)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{name}: {done.stderr}")
    print(name, *(line for line in done.stdout.splitlines() if line.startswith("The biome")), flush=True)
    return picture


def make_sheet(pictures: list[Path], columns: int, path: Path, named: bool = True) -> None:
    """Lay pictures of one size out in rows, and perhaps write its name on each."""
    width, height = Image.open(pictures[0]).size
    sheet = Image.new("RGB", (columns * width, -(-len(pictures) // columns) * height), "white")
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(14)
    for index, picture in enumerate(pictures):
        left, top = index % columns * width, index // columns * height
        sheet.paste(Image.open(picture), (left, top))
        if named:
            draw.text((left + 8, top + height - 22), picture.stem, "white", font, stroke_width=1, stroke_fill="#333")
    sheet.save(path, quality=86)


def main() -> None:
    own = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that the list's files lie in")
    parser.add_argument("--list", type=Path, default=PLACES)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--columns", type=int, default=3)
    parser.add_argument("-o", "--output", type=Path, default=Path("out/gallery/sheet.png"))
    chosen = parser.parse_args(sys.argv[1:own])
    lines = filter(None, (shlex.split(line, comments=True) for line in chosen.list.read_text("utf-8").splitlines()))
    places = [words for words in lines if not chosen.only or words[0] in chosen.only]
    flags = ["--vertex-budget", "400000", "--size", "480x270", *sys.argv[own + 1 :]]
    with ThreadPoolExecutor(2) as pool:
        pictures = list(pool.map(lambda words: render_place(words, chosen.data, chosen.output.parent, flags), places))
    make_sheet(pictures, chosen.columns, chosen.output)
    print(f"Wrote {chosen.output}")


if __name__ == "__main__":
    main()

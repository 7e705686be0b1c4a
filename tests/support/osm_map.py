"""Small OpenStreetMap files, drawn in metres from the middle of a test terrain."""

from xml.sax.saxutils import quoteattr

import numpy as np
from rasterio import warp

from support.ground import CORNER, UTM

MIDDLE = np.add(CORNER, 475)  # of 96 x 96 cells


class Map:
    def __init__(self):
        self.nodes, self.ways, self.relations, self.tagged = {}, [], [], {}

    def node(self, x, y, **tags):
        number = self.nodes.setdefault((x, y), len(self.nodes) + 1)
        self.tagged[number] = {**self.tagged.get(number, {}), **tags}
        return number

    def way(self, *places, **tags):
        """In a tag's name, __ stands for a colon."""
        self.ways.append(([self.node(*place) for place in places], tags))
        return len(self.ways)

    def box(self, west, south, east, north, **tags):
        return self.way((west, south), (east, south), (east, north), (west, north), (west, south), **tags)

    def degrees(self):
        return np.transpose(warp.transform(UTM, "EPSG:4326", *(MIDDLE + list(self.nodes)).T)).tolist()

    def xml(self):
        def tagged(tags):
            return "".join(f"<tag k={quoteattr(k.replace('__', ':'))} v={quoteattr(str(v))}/>" for k, v in tags.items())

        lines = [
            f'<node id="{n}" lon="{x:.9f}" lat="{y:.9f}">{tagged(self.tagged[n])}</node>'
            for n, (x, y) in enumerate(self.degrees(), 1)
        ]
        for number, (nodes, tags) in enumerate(self.ways, 1):
            lines.append(
                f'<way id="{number}">' + "".join(f'<nd ref="{node}"/>' for node in nodes) + f"{tagged(tags)}</way>"
            )
        for number, (members, tags) in enumerate(self.relations, 1):
            listed = "".join(f'<member type="way" ref="{way}" role="{role}"/>' for way, role in members)
            lines.append(f'<relation id="{number}">{listed}{tagged(tags)}</relation>')
        return '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n' + "\n".join(lines) + "\n</osm>\n"

    def write(self, path):
        path.write_text(self.xml(), "utf-8")
        return path

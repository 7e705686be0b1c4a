"""A server on the loopback address that stands in for the open archives, and can misbehave."""

import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import rasterio

from terralapse.core.io.online import services


def planted_height(longitude, latitude):
    """Metres, smooth all over the Earth, with hills a few kilometres across."""
    east, north = np.radians(longitude), np.radians(latitude)
    x, y, z = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return 900 + 150 * np.sin(900 * x + 700 * z) * np.cos(1100 * y - 500 * z) + 40 * np.sin(2600 * (x + y + z))


class Archive:
    def __init__(self, root):
        self.root, self.sent, self.faults = root, [], []  # each fault answers one request
        archive = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                archive.answer(self)

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address, self.missing_status = f"http://127.0.0.1:{self.server.server_port}", 404

    def __enter__(self):
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.server.shutdown(), self.server.server_close()

    def answer(self, request):
        fault, path = self.faults.pop(0) if self.faults else None, self.root / request.path.lstrip("/")
        start, stop = (int(each) for each in re.findall(r"\d+", request.headers["Range"]))
        status, headers, body = self.missing_status, {"Content-Type": "application/xml"}, b"<Error/>"
        if fault == "silence":
            return time.sleep(0.3)
        if fault in ("login", "blocked"):
            status, headers, body = 200 if fault == "login" else 403, {"Content-Type": "text/html"}, b"<html>Log in"
        elif isinstance(fault, int):
            status, headers = fault, {"Retry-After": "0", "Location": "/elsewhere"}
        elif path.is_file() and fault == "whole":
            status, headers, body = 200, {}, path.read_bytes()
        elif path.is_file():
            with path.open("rb") as file:
                status, body = 206, (file.seek(start), file.read(stop + 1 - start))[1]
            headers = {"Content-Range": f"bytes {start}-{start + len(body) - 1}/{path.stat().st_size}"}
        request.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            request.send_header(name, str(value))
        request.end_headers()
        self.sent.append((request.path, len(body)))
        request.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def put(self, kind, west, south, bands, **options):
        """Write a tile. `bands` gives its values at longitudes and latitudes."""
        size, block = options.pop("size", 400), options.pop("block", 128)
        cell, path = kind.degrees / size, self.root / kind.host.split(".s3")[0] / kind.get_key(west, south)
        steps = (np.arange(size) + 0.5) * cell
        values = np.asarray(bands(*np.meshgrid(west + steps, south + kind.degrees - steps)))
        place = rasterio.Affine(cell, 0, west, 0, -cell, south + kind.degrees)
        path.parent.mkdir(parents=True, exist_ok=True)
        profile = {"blocksize": block, "compress": "deflate", "overview_resampling": "nearest", **options}
        with rasterio.open(
            path, "w", "COG", size, size, len(values), "EPSG:4326", place, values.dtype, **profile
        ) as file:
            file.write(values)
        return path

    def put_heights(self, west, south, kind=services.GLO_30, **options):
        return self.put(kind, west, south, lambda *at: planted_height(*at)[None].astype("f4"), **options)

"""A tiny channel in EFDC's files, whose flows account for its volumes exactly."""

import struct
import zlib
from itertools import pairwise

import numpy as np

INTERVAL, DX, DY, KM = 3600, 500.0, 200.0, 2
RIVER, OPEN = (3, 3), (6, 4)  # I and J
SHARES = (0.75, 0.25)  # of the river and of the side flows, from the surface
COLUMNS = [(3, 3), (4, 3), (4, 4), (5, 4), (6, 4)]  # each flows into the next


class Channel:
    """A river enters one end, and a tide the other. `columns` may be any such chain."""

    def __init__(self, records=13, columns=COLUMNS, river=10.0):
        self.columns, count = columns, len(columns)
        self.cells = [(i, j, k) for k in range(KM, 0, -1) for i, j in columns]
        sides = []
        for first in range(1, KM * count, count):
            ways = [1 if a[1] == b[1] else 2 for a, b in pairwise(columns)]
            layer = [(first + n, first + n + 1, way) for n, way in enumerate(ways)]
            sides += [*layer, (first + count - 1, 0, 1)]
        inflows = [(0, 1 + k * count, 1) for k in range(KM)]
        self.paths = np.array(sides + inflows + [(n + 1, n + 1 + count, 3) for n in range(count)])
        self.sides, self.inflows = slice(len(sides)), slice(len(sides), len(sides) + KM)
        level = 2 + 0.1 * np.sin(np.arange(records) * np.pi / 6)
        self.volume = np.tile(level[:, None] * DX * DY, KM * count)
        growth = np.diff(self.volume[:, :1], axis=0, prepend=np.nan) / INTERVAL
        through = river - KM * growth * np.arange(1, count + 1)
        down = np.tile((KM * SHARES[0] - 1) * growth, count)
        fed = np.tile(river * np.array(SHARES), (records, 1))
        self.flow = np.hstack([through * SHARES[0], through * SHARES[1], fed, down])
        self.flow[0] = 0
        self.thickness = self.volume / (DX * DY)
        self.thickness[1:] = (self.thickness[1:] + self.thickness[:-1]) / 2
        self.exchange = 1e-4 * DX * DY / self.thickness[:, :1] * (self.paths[:, 2] == 3)
        layer = np.repeat(np.arange(KM), count)
        self.temperature = 20.0 - layer + np.arange(records)[:, None] % 50 / 10
        self.salinity = 10.0 + 5 * layer + 0 * self.volume

    def write_grid(self, folder, scale=1.0, origin=(480_000, 3_380_000)):
        header = "C {} FILE\nC\nC\nC I J\n"
        sizes = "".join(f"{i} {j} {DX} {DY} 4.0 -4.0 0.0 0\n" for i, j in self.columns)
        (folder / "dxdy.inp").write_text(header.format("DXDY.INP") + sizes)
        places = "".join(
            f"{i} {j} {origin[0] + scale * DX * i} {origin[1] + scale * DY * j} 1 0 0 1 1\n"
            for i, j in self.columns
        )
        (folder / "lxly.inp").write_text(header.format("LXLY.INP") + places)
        return [folder / "dxdy.inp", folder / "lxly.inp"]

    def write_binary(self, path, rows=5):
        with path.open("wb") as file:
            file.write(bytes(8))
            for n, volume in enumerate(self.volume):
                segments = [volume, self.thickness[n], 0 * volume]
                segments += [self.temperature[n], self.salinity[n]]
                file.write(struct.pack("<f", 60))
                for block in segments[:rows], [self.flow[n], 0 * self.flow[n], self.exchange[n]]:
                    packed = zlib.compress(np.array(block, "<f4").tobytes(), 1)
                    file.write(struct.pack("<q", len(packed)) + packed)
            footer = file.tell()
            file.write(struct.pack("<13i", 0x20001000, 0, 1, 2020, 6, 1, 0, 0, 0, 0, 0, 0, 0))
            counts = 60, KM, len(self.volume), len(self.paths)
            file.write(struct.pack("<2f4i", 60, INTERVAL / 86400, *counts))
            file.write(self.paths.astype("<i4").tobytes() + struct.pack("<i", len(self.cells)))
            for cell in self.cells:
                name = " I = {}  J = {}  K = {} ".format(*cell).encode()
                file.write(struct.pack("<i", len(name)) + name)
            file.write(struct.pack(f"<{rows + 6}if", 3, 2, 0, 0, rows, *range(rows), 0, 0.0))
            file.seek(0)
            file.write(struct.pack("<q", footer))
        return path

    def write_text(self, path):
        """It leaves the inflows out."""
        kept = np.delete(np.arange(len(self.paths)), self.inflows)
        lines = [f"{len(self.cells):5}{len(kept):5} {INTERVAL} 86400 {86400 + 12 * INTERVAL} 0"]
        for source, target, way in self.paths[kept]:
            i, j, k = self.cells[(target or source) - 1]
            face = " UVW"[way] + (" 0" if target else "+1")
            lines.append(f"{source:5}{target:5}    !{i:5}{j:5}{k:5}   {face}")
        for n, volumes in enumerate(self.volume):
            for p in kept if n else ():
                lines.append(f"{self.flow[n, p]:18.9e} 0 {self.exchange[n, p]:18.9e} 1")
            for volume, thickness in zip(volumes, self.thickness[n], strict=True):
                lines.append(f"{volume:18.9e}{thickness:18.9e} 0")
        path.write_text("\n".join(lines) + "\n")
        return path

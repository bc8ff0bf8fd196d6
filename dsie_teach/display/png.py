"""Writes a lab's picture as a PNG file."""

import struct
import zlib

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image


def as_png(rgba: ArrayLike) -> bytes:
    """The pixels as a PNG with no row filters. Pillow always tries the filters, and takes twice as long."""
    rgb = np.asarray(Image.fromarray(np.asarray(rgba)).convert("RGB"))
    height, width, _ = rgb.shape
    header = struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)  # 8 bits a colour, RGB
    rows = np.pad(rgb.reshape(height, -1), ((0, 0), (1, 0)))  # a zero before each row says "no filter"
    file = b"\x89PNG\r\n\x1a\n"
    for kind, data in ((b"IHDR", header), (b"IDAT", zlib.compress(rows.tobytes(), 1)), (b"IEND", b"")):
        file += struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
    return file

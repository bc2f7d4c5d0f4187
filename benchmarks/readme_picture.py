"""Draw the README's picture: two figures from the report of its main command, side by side."""

import tempfile
from pathlib import Path

from PIL import Image

import hemt_fenicsx as hemt

PICTURE = Path(__file__).resolve().parent.parent / "docs" / "images" / "algan-gan.png"


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        hemt.sweep(hemt.example("algan-gan"), out=out, progress=True)
        left, right = (Image.open(f"{out}/figures/{name}.png") for name in ("output", "density"))
        both = Image.new("RGB", (left.width + right.width, left.height))
        both.paste(left)
        both.paste(right, (left.width, 0))
    both.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()

"""A picture to draw boxes and text on."""

from io import BytesIO

from PIL import Image, ImageDraw

from htga_ray.charts import lettering
from htga_ray.charts.palette import INK, MUTED, PAPER

MARGIN = 24
SMALL, NORMAL, LARGE = 13, 15, 21  # sizes of text
LEFT, CENTRE, RIGHT = 0.0, 0.5, 1.0


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self.image = Image.new("RGB", (width, height), PAPER)
        self.pen = ImageDraw.Draw(self.image)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: int = NORMAL,
        colour: str = INK,
        align: float = LEFT,
        bold: bool = False,
    ) -> int:
        """Write one line, centred on `y`, and return its width."""
        mask = lettering.stencil(text, size, bold)
        self.pen.bitmap((round(x - align * mask.width), round(y) - size), mask, colour)
        return mask.width

    def heading(self, name: str, headline: str, detail: str) -> None:
        name = lettering.shortened(name, LARGE, self.image.width / 2, bold=True)
        taken = self.text(MARGIN, 30, name, LARGE, bold=True)
        self.text(MARGIN + taken + 14, 30, headline, LARGE)
        self.text(MARGIN, 58, detail, colour=MUTED)

    def png(self) -> bytes:
        buffer = BytesIO()
        self.image.save(buffer, "PNG", compress_level=2)
        return buffer.getvalue()

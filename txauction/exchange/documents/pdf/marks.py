"""What a page is made of. Lengths are in points from its top left corner."""

from dataclasses import dataclass

WIDTH, HEIGHT = 792.0, 612.0  # US Letter, landscape

INK = "#1b2430"
MUTED = "#5a6675"
NAVY = "#1f3a5f"
RULE = "#c9d1db"
TINT = "#f2f5f9"
WHITE = "#ffffff"
AMBER = "#9a4a00"
AMBER_TINT = "#fff1dc"


@dataclass(frozen=True, slots=True)
class Style:
    size: float
    bold: bool = False
    colour: str = INK

    @property
    def leading(self) -> float:
        return self.size * 1.36


@dataclass(slots=True)  # a market's statements have millions, and a frozen one takes three times as long to make
class Text:
    """One line. `align` is the part of its width that lies left of `x`: 0 starts it there, 1 ends it there."""

    x: float
    top: float
    text: str
    style: Style
    align: float = 0


@dataclass(frozen=True, slots=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    colour: str


@dataclass(frozen=True, slots=True)
class Stroke:
    x1: float
    y1: float
    x2: float
    y2: float
    colour: str = RULE
    width: float = 0.5
    dashed: bool = False


@dataclass(frozen=True, slots=True)
class Dot:
    x: float
    y: float
    radius: float
    colour: str


Mark = Text | Box | Stroke | Dot
Page = list[Mark]

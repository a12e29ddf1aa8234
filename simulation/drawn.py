"""Scenes that no camera took. Each takes a `Stock`, a generator and a size, and gives sRGB."""

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

_LETTERS = list("eeeeettttaaaooooiiinnnssshhrrddllcumwfgypbvkxz")


def _words(rng, count):
    words = ("".join(rng.choice(_LETTERS, rng.integers(1, 10))) for _ in range(count))
    return " ".join(word.title() if rng.random() < 0.1 else word for word in words)


def _colour(rng, least=0, most=256):
    grey = rng.random() < 0.4
    return tuple(np.broadcast_to(rng.integers(least, most, 1 if grey else 3), 3).tolist())


def _canvas(rng, size, dark=0.2):
    """With its pen, and an ink that shows on it."""
    light = (255,) * 3 if rng.random() < 0.6 else _colour(rng, 215)
    ground, ink = light, (0,) * 3 if rng.random() < 0.5 else _colour(rng, 0, 70)
    ground, ink = (ink, ground) if rng.random() < dark else (ground, ink)
    canvas = Image.new("RGB", size[::-1], ground)
    return canvas, ImageDraw.Draw(canvas), ink


def _font(stock, rng, size):
    if not stock.fonts:
        return ImageFont.load_default(size)
    return ImageFont.truetype(stock.fonts[rng.integers(len(stock.fonts))], size)


def _lines(stock, rng, size, line, dark=0.2, ruled=False, heights=(11, 26)):
    canvas, pen, ink = _canvas(rng, size, dark)
    height = int(np.exp(rng.uniform(*np.log(heights))))
    font, pitch = _font(stock, rng, height), round(height * rng.uniform(1.15, 1.7))
    left = int(rng.integers(2, 40))
    for row, top in enumerate(range(rng.integers(2, 30), size[0] - pitch, pitch)):
        pen.text((left, top), line(row), ink, font)
        if ruled:
            pen.line((0, top - 1, size[1], top - 1), (128,) * 3)
    return np.asarray(canvas) / 255


def prose(stock, rng, size, dark=0.2, heights=(11, 26)):
    def line(_):
        return _words(rng, size[1] // 25 if rng.random() < 0.88 else rng.integers(0, 6))

    return _lines(stock, rng, size, line, dark, heights=heights)


def log(stock, rng, size):
    phrase = _words(rng, rng.integers(2, 9))
    return _lines(stock, rng, size, lambda row: f"{row:04} {phrase} {rng.random():.4f}", 0.4)


def table(stock, rng, size):
    gap, digits = " " * rng.integers(2, 8), rng.integers(2, 7)

    def line(_):
        return gap.join(f"{value:0{digits + 3}.2f}" for value in rng.uniform(0, 10**digits, 14))

    return _lines(stock, rng, size, line, 0.1, rng.random() < 0.7)


def screen(stock, rng, size):
    """Panels, buttons, lists and now and then a photo."""
    canvas, pen, ink = _canvas(rng, size, 0.3)
    for _ in range(rng.integers(4, 12) * max(1, size[0] * size[1] // 200_000)):
        left, top = (int(rng.integers(-40, side - 30)) for side in size[::-1])
        width, height = rng.integers(60, 280, 2).tolist()
        fill = canvas.getpixel((0, 0)) if rng.random() < 0.4 else _colour(rng)
        box = left, top, left + width, top + height
        pen.rounded_rectangle(
            box, rng.choice([0, 5, 12]), fill, ink if rng.random() < 0.5 else None
        )
        if rng.random() < 0.15:
            inset = np.uint8(255 * stock.photo(rng, (height, width)))
            canvas.paste(Image.fromarray(inset), (left, top))
            continue
        font = _font(stock, rng, int(rng.integers(10, 22)))
        for row in range(top + 6, top + height - 20, int(font.size * rng.uniform(1.3, 2.5))):
            text = _words(rng, max(1, width // (4 * font.size)))
            pen.text((left + 8, row), text, "black" if sum(fill) > 380 else "white", font)
    return np.asarray(canvas) / 255


def chart(stock, rng, size):
    fine = int(rng.choice([1, 2]))
    height, width = fine * np.array(size)
    canvas, pen, ink = _canvas(rng, (height, width), 0.15)
    font, step = _font(stock, rng, fine * int(rng.integers(10, 16))), fine * rng.integers(20, 60)
    for place in range(step, max(height, width), step):
        pen.line((30 * fine, place, width, place), (190,) * 3, fine)
        pen.line((place, 0, place, height - 20 * fine), (190,) * 3, fine)
        pen.text((2, place), str(place), ink, font)
        pen.text((place, height - 18 * fine), str(place), ink, font)
    for _ in range(rng.integers(1, 5)):
        across, colour = np.arange(40 * fine, width, fine * rng.integers(3, 40)), _colour(rng)
        down = height * (rng.random() + 0.06 * rng.standard_normal(len(across)).cumsum()) % height
        style = rng.integers(3)
        for x, y in zip(across, down, strict=True):
            if style == 0:
                pen.rectangle((x, y, x + 0.6 * (across[1] - across[0]), height), colour)
            elif style == 1:
                pen.circle((x, y), 3 * fine, colour)
        if style == 2:
            pen.line(list(zip(across, down, strict=True)), colour, int(fine * rng.integers(1, 4)))
    return np.asarray(canvas.reduce(fine)) / 255


def _two_tones(rng, share):
    dark, light = np.array([_colour(rng, 0, 100), _colour(rng, 150)]) / 255
    return dark + share[..., None] * (light - dark)


def pattern(stock, rng, size):
    """A board, stripes, dots, a grid or rings; upright or turned."""
    turn = rng.uniform(0, np.pi) if rng.random() < 0.35 else 0
    fine, cell = 3 if turn else 1, rng.integers(5, 36)
    down, across = (np.indices(fine * np.array(size), np.float32) + 0.5) / fine / cell
    u, v = across * np.cos(turn) + down * np.sin(turn), down * np.cos(turn) - across * np.sin(turn)
    makers = (
        lambda: (u // 1 + v // 1) % 2,
        lambda: (u // 1 + v // 1) % 2,
        lambda: u % 1 < rng.uniform(0.2, 0.8),
        lambda: np.hypot(u % 1 - 0.5, v % 1 - 0.5) > rng.uniform(0.15, 0.4),
        lambda: np.minimum(u % 1, v % 1) > rng.uniform(1, 3) / cell,
        lambda: np.hypot(u - u.mean(), v - v.mean()) % 2 < 1,
    )
    share = np.float32(makers[rng.integers(len(makers))]())
    return _two_tones(rng, cv2.resize(share, size[::-1], interpolation=cv2.INTER_AREA))


def tiles(stock, rng, size):
    """One patch of a photo, over and over."""
    patch = stock.photo(rng, (200, 200))[80:, 80:][: rng.integers(14, 70), : rng.integers(14, 70)]
    return np.pad(patch, [(0, size[0]), (0, size[1]), (0, 0)], "wrap")[: size[0], : size[1]]


def weave(stock, rng, size):
    """A wall, a roof or a cloth as a camera sees it: it nearly repeats, at a slant, with grain."""
    period = rng.integers(6, 50, 2)
    cell = cv2.GaussianBlur(rng.random(period), (0, 0), rng.uniform(0.5, 4), None, 0, 1)
    cell = np.float32(cell > np.quantile(cell, rng.uniform(0.15, 0.6)))
    cell[: rng.integers(0, 4)] = cell[:, : rng.integers(0, 4)] = 0
    down, across = np.indices(2 * np.array(size), np.float32) / 2
    depth = 1 + rng.normal(0, 0.15) * down / size[0] + rng.normal(0, 0.15) * across / size[1]
    turn = rng.normal(0, 0.3)
    u, v = (down + turn * across) / depth, (across - turn * down) / depth
    v += u // period[0] * rng.choice([0, period[1] / 2])
    share = cv2.remap(cell, np.float32(v), np.float32(u), cv2.INTER_LINEAR, None, cv2.BORDER_WRAP)
    share = cv2.resize(share, size[::-1], interpolation=cv2.INTER_AREA)
    grain = stock.photo(rng, size).mean(axis=2) * rng.uniform(0.1, 0.8)
    share = cv2.GaussianBlur(share, (0, 0), rng.uniform(0.2, 1.1)) * rng.uniform(0.3, 1) + grain
    return _two_tones(rng, (share + rng.normal(0, rng.uniform(0, 0.06), size)) / 1.6).clip(0, 1)


def _enlarged(cells, side, size):
    return cells.repeat(side, 0).repeat(side, 1)[: size[0], : size[1]]


def pixel_art(stock, rng, size):
    palette = np.array([_colour(rng) for _ in range(rng.integers(3, 9))]) / 255
    side = rng.integers(3, 16)
    field = cv2.GaussianBlur(rng.random(np.array(size) // side + 1), (0, 0), rng.uniform(0.3, 2))
    shades = (field - field.min()) / np.ptp(field) * (len(palette) - 0.01)
    return _enlarged(palette[shades.astype(int)], side, size)


def leaves(stock, rng, size):
    """Dead leaves: shapes of every size that hide each other, over a gradient."""
    ramp = np.linspace(_colour(rng), _colour(rng), 2 * size[0])[:, None]
    canvas = np.uint8(ramp.repeat(2 * size[1], 1))
    count = int(np.exp(rng.uniform(1, 8)))
    for radius in np.sort(np.minimum(400 / count**0.5 / rng.random(count) ** 0.5, 300))[::-1]:
        centre = rng.integers(0, canvas.shape[1::-1])
        if rng.random() < 0.5:
            cv2.circle(canvas, centre.tolist(), int(radius), _colour(rng), -1)
        else:
            corners = np.int32(centre + radius * rng.standard_normal((4, 2)))
            cv2.fillPoly(canvas, [corners], _colour(rng))
    return cv2.resize(canvas, size[::-1], interpolation=cv2.INTER_AREA) / 255


def code(stock, rng, size):
    """A 2-D code, or a bar code."""
    cells = rng.integers(0, 2, size)
    cells = cells if rng.random() < 0.75 else np.broadcast_to(cells[:1], size)
    return _enlarged(cells, rng.integers(4, 13), size)[..., None].repeat(3, 2).astype(float)


def bricks(stock, rng, size):
    course, (down, across) = rng.integers(12, 30), np.indices(size)
    across = across + down // course % 2 * course
    shade = rng.uniform(0.8, 1.1, size)[down // course, across // (2 * course)]
    brick = shade[..., None] * [0.65, 0.3, 0.22] + rng.normal(0, 0.02, (*size, 1))
    return np.where(((down % course < 2) | (across % (2 * course) < 2))[..., None], 0.8, brick)


def maze(stock, rng, size):
    canvas, pen, ink = _canvas(rng, size)
    cell, width = int(rng.integers(10, 28)), int(rng.integers(1, 4))
    for top in range(0, size[0], cell):
        for left in range(0, size[1], cell):
            end = (left + cell, top) if rng.random() < 0.5 else (left, top + cell)
            pen.line((left, top, *end), ink, width)
    return np.asarray(canvas) / 255


def slide(stock, rng, size):
    ramp = np.linspace(_colour(rng, 0, 140), _colour(rng, 0, 140), size[1])[None]
    canvas = Image.fromarray(np.uint8(ramp.repeat(size[0], 0)))
    pen = ImageDraw.Draw(canvas)
    pen.circle((0.8 * size[1], 0.7 * size[0]), int(rng.integers(30, 90)), _colour(rng, 120))
    pen.text((20, 15), _words(rng, 3), "white", _font(stock, rng, 40))
    for row in range(rng.integers(2, 6)):
        pen.text((36, 90 + 38 * row), "- " + _words(rng, 4), "white", _font(stock, rng, 22))
    return np.asarray(canvas) / 255

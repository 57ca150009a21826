"""Finding the labels of a figure that overlap, are cut, or would be printed too small."""

from itertools import combinations

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from eegplat.reporting.figures.drawing import PAGE_WIDTH, house_style

#: Points on paper, and the pixels by which two boxes may touch.
LEAST_SIZE, SLACK = 5.4, 1.0


def drawn_texts(figure):
    """Each label that is really drawn, with its box. An axis also keeps labels that it does not show."""
    found, draw = [], Text.draw

    def noting(text, renderer):
        if text.get_visible() and text.get_text().strip():
            found.append((text, text.get_window_extent(renderer)))
        draw(text, renderer)

    Text.draw = noting
    try:
        with house_style():
            FigureCanvasAgg(figure).draw()
    finally:
        Text.draw = draw
    return list({id(text): (text, box) for text, box in found}.values())


def faults_of(figure):
    """List the faults of a figure that has been laid out."""
    texts, page = drawn_texts(figure), figure.bbox.padded(SLACK)
    shrunk = min(1, PAGE_WIDTH / figure.get_figwidth())
    faults = [
        f"{text.get_text()!r} is cut"
        for text, box in texts
        if not all(page.contains(*corner) for corner in box.corners())
    ]
    faults += [
        f"{text.get_text()!r} is too small" for text, _ in texts if text.get_fontsize() * shrunk < LEAST_SIZE
    ]
    upright = [(text.get_text(), box.padded(-SLACK)) for text, box in texts if text.get_rotation() % 90 == 0]
    return faults + [
        f"{a!r} overlaps {b!r}" for (a, one), (b, other) in combinations(upright, 2) if one.overlaps(other)
    ]


def faults_by_figure(pictures):
    return {picture.name: faults for picture in pictures if (faults := faults_of(picture.drawn.figure))}

"""What is in view, as a picture or as a table."""

from collections.abc import Sequence
from math import ceil
from pathlib import Path

from PySide6.QtCore import QPoint, QRectF, Qt
from PySide6.QtGui import QImage, QPainter

from thermorig.daq.destination import writing
from thermorig.daq.errors import InputError
from thermorig.daq.runs.reader import open_run
from thermorig.gui.trends.selection import Selection
from thermorig.gui.trends.stack import Stack

_MARGIN, _SAMPLE_WIDTH = 10, 24


def draw_picture(stack: Stack, selection: Selection, title: str) -> QImage:
    """With every plot and the whole legend, even those scrolled out of sight."""
    metrics, palette, ratio = stack.fontMetrics(), stack.palette(), stack.devicePixelRatioF()
    line, width = metrics.height() + 4, stack.sheet.width()
    entry = max(map(metrics.horizontalAdvance, selection.styles), default=0) + _SAMPLE_WIDTH + 24
    columns = max((width - stack.scale.left) // entry, 1)
    top = 2 * line + _MARGIN
    axis_top = top + stack.sheet.height() + 6
    legend_top = axis_top + stack.axis.height() + 4
    height = legend_top + ceil(len(selection.styles) / columns) * line + _MARGIN
    size = (round((width + _MARGIN) * ratio), round(height * ratio))
    image = QImage(*size, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(ratio)
    image.fill(palette.window().color())
    with QPainter(image) as painter:
        stack.sheet.render(painter, QPoint(_MARGIN, top))
        stack.axis.render(painter, QPoint(_MARGIN, axis_top))
        painter.setFont(stack.font())
        painter.setPen(palette.windowText().color())
        painter.drawText(QRectF(_MARGIN, _MARGIN, width, 2 * line), title)
        for place, (name, style) in enumerate(selection.styles.items()):
            row, column = divmod(place, columns)
            left = _MARGIN + stack.scale.left + column * entry
            box = QRectF(left, legend_top + row * line, _SAMPLE_WIDTH, line)
            style.draw_sample(painter, box, palette)
            painter.setPen(palette.windowText().color())
            label = box.adjusted(_SAMPLE_WIDTH + 6, 0, entry, 0)
            painter.drawText(label, Qt.AlignmentFlag.AlignVCenter, name)
    return image


def save_picture(image: QImage, path: Path) -> str:
    with writing(path, overwrite=True) as scratch:
        if not image.save(str(scratch), "PNG"):  # type: ignore[call-overload]
            raise OSError("the picture was not saved")
    return f"Saved {path}"


def save_table(
    folder: Path, path: Path, names: Sequence[str], start: str, end: str, decimal_comma: bool
) -> str:
    """Every scan of the period, not the thinned curves."""
    from thermorig.daq.export.files import export_run
    from thermorig.daq.export.selection import Request

    run = open_run(folder)
    if not names:
        raise InputError("No channel is shown, so there is nothing to export. Tick some first.")
    if next(run.chunks([], start, end), None) is None:
        raise InputError("There is no scan in the period in view. Zoom out, and export again.")
    request = Request(names, start, end)
    done = export_run(run, path, request, decimal_comma=decimal_comma, overwrite=True)
    saved = f"Saved {done.rows} rows of {len(done.channels)} channels: {path}"
    lost = ", ".join(done.damaged[:3]) + ", …" * (len(done.damaged) > 3)
    return f"⚠ Damaged, and left out: {lost}. {saved}" if lost else saved

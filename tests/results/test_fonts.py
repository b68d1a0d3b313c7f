import matplotlib.image
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from fasst.errors import FasstWarning
from fasst.results.plots import new_figure, write_png


def font_with_a_black_square_for(character, path):
    """Its one glyph fills an em square."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 1000), (1000, 1000), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    font = FontBuilder(1000)
    font.setupGlyphOrder([".notdef", "square"])
    font.setupCharacterMap({ord(character): "square"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (1000, 0), "square": (1000, 0)})
    font.setupHorizontalHeader(ascent=1000, descent=0)
    font.setupNameTable({"familyName": "Square", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    return str(path)


def test_a_png_takes_letters_from_an_installed_font_and_warns_of_the_rest(tmp_path, monkeypatch):
    fonts = [font_with_a_black_square_for("海", tmp_path / "square.ttf"), __file__]
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: fonts)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    figure = new_figure()
    text = figure.text(0.2, 0.2, "海", fontsize=72, fontweight="bold")
    write_png(figure, tmp_path / "map.png", dpi=100)
    black = 1 - matplotlib.image.imread(tmp_path / "map.png")[..., 0]
    assert black.sum() == pytest.approx(100 * 100, rel=0.03)
    text.set_text("东海")
    with pytest.warns(FasstWarning, match="map.png shows boxes for 东, .* Install a font"):
        write_png(figure, tmp_path / "map.png", dpi=100)

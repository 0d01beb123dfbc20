"""One dark theme, since the console often stands in a dim room beside the participant's screen."""

from importlib.resources import files
from string import Template

from PyQt6.QtGui import QColor, QFont, QPalette
from PyQt6.QtWidgets import QApplication

WINDOW = "#14181f"
CARD = "#1c222c"
WELL = "#11151b"
RAISED = "#2a3240"
LINE = "#323c4c"
INK = "#e8ecf3"
MUTED = "#9aa6b8"
FAINT = "#667286"
ACCENT = "#62adff"
SELECTED = "#243a57"
GOOD = "#57c98b"
WARNING = "#f2c14e"
BAD = "#f08579"

_FAMILIES = ["Segoe UI", ".AppleSystemUIFont", "Inter", "Noto Sans", "Liberation Sans"]
_MONOSPACED = ["Cascadia Mono", "Consolas", "Menlo", "DejaVu Sans Mono", "monospace"]


def font(size_px: int = 14, bold: bool = False, monospaced: bool = False) -> QFont:
    chosen = QFont()
    chosen.setFamilies(_MONOSPACED if monospaced else _FAMILIES)
    chosen.setPixelSize(size_px)
    chosen.setBold(bold)
    return chosen


def apply_theme(application: QApplication) -> None:
    application.setStyle("Fusion")
    application.setFont(font())
    role, palette = QPalette.ColorRole, QPalette(QColor(RAISED), QColor(WINDOW))
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText, role.HighlightedText, role.ToolTipText), INK),
        ((role.Base,), WELL),
        ((role.AlternateBase, role.ToolTipBase), CARD),
        ((role.Highlight,), "#2f5480"),
        ((role.PlaceholderText,), FAINT),
    ):
        for one in roles:
            palette.setColor(one, QColor(colour))
    application.setPalette(palette)
    sheet = Template(files("bciexp.console").joinpath("theme.qss").read_text(encoding="utf-8"))
    application.setStyleSheet(sheet.substitute({name: value for name, value in globals().items() if name.isupper()}))

"""The one door through which a `Fit` or a `Run` shows itself. They load it only when asked to."""

from .console import batch_report, report
from .figures import fit_figure
from .folder import document_of, figure_formats, save_run
from .group_figures import run_figure
from .html import fit_snippet, run_snippet
from .sheets import results_table

__all__ = [
    "batch_report",
    "document_of",
    "figure_formats",
    "fit_figure",
    "fit_snippet",
    "report",
    "results_table",
    "run_figure",
    "run_snippet",
    "save_run",
]

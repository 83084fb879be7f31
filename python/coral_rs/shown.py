"""How every kind of result shows itself at a prompt and in a notebook."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from coral_rs.reports.document import Document


class Shown:
    """The reports are imported late: they import the results, and most scripts print none."""

    def _brief(self) -> "Document":
        raise NotImplementedError

    def __repr__(self) -> str:
        from coral_rs.reports.console import document_text

        return document_text(self._brief())

    def _repr_html_(self) -> str:
        from coral_rs.reports.page import notebook_html

        return notebook_html(self._brief())

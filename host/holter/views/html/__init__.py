"""Reports as HTML pages, each one file that needs no network."""

from holter.views.html.assessment import assessment_page

__all__ = ["assessment_page"]

"""The page of an input study."""

from holter.report.html.page import render
from holter.report.input_wording import sections
from holter.studies.inputs import InputStudy


def inputs_page(study: InputStudy) -> str:
    name = ", ".join(path.name for path in study.paths) or "Seeded faults"
    return render("inputs.html", study=study, name=name, sections=list(sections(study)))

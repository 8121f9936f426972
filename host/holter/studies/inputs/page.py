"""The page of an input study."""

from holter.studies.inputs.study import InputStudy
from holter.studies.inputs.wording import sections
from holter.views.html.page import render


def inputs_page(study: InputStudy) -> str:
    name = ", ".join(path.name for path in study.paths) or "Seeded faults"
    return render("inputs/page.html", study=study, name=name, sections=list(sections(study)))

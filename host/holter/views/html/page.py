"""What all pages share: colours, and templates that escape every value."""

from functools import cache
from importlib.metadata import version

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from holter.assess import wording
from holter.core.text import counted, printable
from holter.views.code_coverage import coverage_cards, coverage_doubt

INK, GREY, RULE = "#1c2733", "#5b6875", "#dde3e9"
BLUE, GREEN, RED, AMBER = "#1f5f9e", "#1b7048", "#b3261e", "#8f5c00"


def render(template: str, **values: object) -> str:
    """Fill a template of the `templates` folder, or a study's own. A page extends `base.html`."""
    return _environment().get_template(template).render(values)


def _shown(value: object) -> object:
    """Spell out control characters and lone surrogates, which a page would hide or choke on."""
    if isinstance(value, Markup):
        return value
    return printable(str(value).replace("\r\n", "\n"), keep="\n\t")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=ChoiceLoader(
            [PackageLoader("holter.views.html"), PackageLoader("holter", "studies")]
        ),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "chance": wording.chance,
        "counted": counted,
        "coverage_cards": coverage_cards,
        "coverage_doubt": coverage_doubt,
        "number": "{:,.0f}".format,
        "short": lambda value, limit=160: wording.one_line(str(value), limit),
    }
    colours = {"ink": INK, "grey": GREY, "rule": RULE}
    colours |= {"blue": BLUE, "green": GREEN, "red": RED, "amber": AMBER}
    environment.globals |= {"colours": colours, "holter_version": version("holter")}
    return environment

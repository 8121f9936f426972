"""Small models with times, for the tests of reading and of using them."""

from holter.model.formats.toml import parse_model
from support import ROOT

SAMPLE = ROOT / "tests" / "data" / "examples" / "timed_model_v1.toml"
TIMER = 'A idle B after = ["1s", "2s"]'


def model_of(*arcs):
    """Each arc is "from stimulus to", then its other keys."""
    lines = []
    for arc in arcs:
        source, stimulus, target, *keys = arc.split(" ", 3)
        names = f'from = "{source}", stimulus = "{stimulus}", to = "{target}"'
        lines.append(f"{{ {', '.join([names, *keys])} }},")
    return parse_model("\n".join(["version = 1", "arcs = [", *lines, "]"]), "m.toml")

"""A lamp that tells of itself in text, for the tests of rules."""

MODEL = """
name = "lamp"
start = "Off"
arcs = [
  { from = "Off", stimulus = "press", to = "On", expect = { level = [1, 100] } },
  { from = "On", stimulus = "release", to = "Off" },
]
"""
STATES = "{ match = 'lamp is now (?P<to>\\w+)' }"
LEVEL = "{ match = 'level (?P<value>\\S+)', response = 'level' }"
FAULT = "{ match = 'i2c timeout', failure = 'marginal' }"
BOOT = "{ match = 'lamp v(?P<build>\\S+) up', boot = true }"
USE = ["level 50", "lamp is now On", "lamp is now Off"]


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def rules_file(folder, *rules, name="rules.toml"):
    lines = "".join(f"  {rule},\n" for rule in rules or (STATES, LEVEL, FAULT, BOOT))
    return written(folder / name, f"version = 1\nlines = [\n{lines}]\n")


def log_file(folder, lines, name="lamp.log", every_ms=1000):
    """Lines at even times, after a boot, as ESP-IDF stamps them."""
    numbered = enumerate(["lamp v1.0 up", *lines])
    return written(
        folder / name, "".join(f"I ({every_ms * n}) app: {line}\n" for n, line in numbered)
    )

"""Mermaid, PlantUML and DOT. Expected arcs are worked out by hand from each drawing."""

import random
from dataclasses import replace

import pygraphviz
import pytest

from holter import Arc, InputError, UsageModel, read_model, write_model
from holter.model.usage import ArcDetails, TimeRange


@pytest.fixture
def read(tmp_path):
    def read(text, name="m.txt", **choices):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_model(tmp_path / name, **choices)

    return read


def shares(model):
    return {" ".join(arc): p for arc, p in zip(model.arcs, model.probabilities(), strict=True)}


def mermaid(*lines):
    return "\n".join(["stateDiagram-v2", *lines])


def plantuml(*lines):
    return "\n".join(["@startuml", *lines, "@enduml"])


NESTED = """[*] --> Off
Off --> On : power
state On {
  [*] --> Idle
  Idle --> Busy : job
  state Busy {
    [*] --> Heat
    Heat --> Pour : hot
    Heat --> Heat : cancel
    Pour --> [*] : empty
  }
  Busy --> Idle
  Busy --> Idle : cancel
}
note left of On
  Off --> Idle : only a note
end note
On --> Gone : unplug
Gone --> [*]"""


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.mmd", "---\ntitle: x\n---\n%% note\n" + mermaid("direction LR", NESTED)),
        ("m.puml", plantuml("<style>\nstateDiagram {\n}\n</style>", "/' A --> B\n'/", NESTED)),
        ("m.md", f"# A\n```sh\nls\n```\nText\n```mermaid\n{mermaid(NESTED)}\n```\nA --> B"),
        ("m.md", f"~~~plantuml\n{NESTED}\n~~~"),
    ],
    ids=lambda text: text[:6],
)
def test_nested_states(read, name, text):
    model = read(text, name)
    assert (model.start, model.ends, model.warnings) == ("Off", {"Gone"}, ())
    assert shares(model) == pytest.approx(
        {"Off power Idle": 1}
        | dict.fromkeys(["Idle job Heat", "Idle unplug Gone"], 1 / 2)
        | dict.fromkeys(["Heat hot Pour", "Heat cancel Heat", "Heat unplug Gone"], 1 / 3)
        | dict.fromkeys(["Pour empty Idle", "Pour cancel Idle", "Pour unplug Gone"], 1 / 3)
    )


def test_an_unlabelled_arrow_waits_for_the_inner_end(read):
    text = mermaid("[*] --> C", "state C {", "[*] --> A", "A --> B : x", "B --> [*]", "}")
    assert shares(read(text + "\nC --> D\nD --> [*]")) == {"A x B": 1, "B to D D": 1}
    model = read(text + "\nC --> [*]")
    assert (shares(model), model.warnings) == ({"A x B": 1}, ())


def test_labelled_marks_are_steps(read):
    lines = ['state "At rest" as A', "[*] -down-> A : plug", "A -[#red]> A : tap (75%)"]
    model = read(plantuml(*lines, "[*] <-- A : pull\\nout"))
    assert shares(model) == {
        "(start) plug At rest": 1,
        "At rest tap At rest": 0.75,
        "At rest pull out (end)": 0.25,
    }


def test_a_choice_gives_outcomes(read):
    lines = ["state c <<choice>>", "[*] --> A", "A --> c : pin", "A --> B : quit"]
    model = read(mermaid(*lines, "c --> A : [bad] (0.2)", "c --> B : [good]", "B --> [*]"))
    assert shares(model) == pytest.approx({"A pin A": 0.1, "A pin B": 0.4, "A quit B": 0.5})


@pytest.mark.parametrize(
    ("more", "arc_count", "warning"),
    [
        ("B --> [*]", 1, "which are left out"),
        ("B --> [*]\nB --> C : z\nC --> [*]", 3, "a use goes on from it"),
        ("B --> B", 3, "no label"),
        ("B --> B : z [n > 3]", 3, "forbids no use"),
        ("B --> B : low (10%)", 3, "as a probability"),
        ("B --> B : tap p=0.3", 3, "part of the name"),
        ("B : tap / beep", 2, "if it is a step"),
        ("state Lost", 2, "left out 'Lost'"),
        ("B --> Typo : z", 3, "no arrow leads on: 'Typo'"),
    ],
)
def test_nothing_is_dropped_in_silence(read, more, arc_count, warning):
    model = read(mermaid("[*] --> A", "A --> B : x", "B --> A : y", more))
    assert len(model.arcs) == arc_count
    assert warning in model.warnings[0]


def test_a_table_in_markdown_is_still_read(read):
    fence = f"\n```mermaid\n{mermaid('[*] --> C', 'C --> D : y', 'D --> [*]')}\n```\n"
    assert shares(read("| from | stimulus | to |\n| A | x | B |\n", "m.md")) == {"A x B": 1}
    assert shares(read("| pin | use |\n|---|---|\n| 4 | LED |\n" + fence, "m.md")) == {"C y D": 1}


def test_flowchart(read):
    model = read("graph LR;\nA[At rest] -- go --> B & C{Ask}\nB -->|on| C -.->|back| A;")
    assert list(shares(model)) == ["At rest go B", "At rest go Ask", "B on Ask", "Ask back At rest"]


DOT = r"""/* a lamp */ DiGraph "lamp" { rankdir=LR; node [shape=circle, image="/no/such/file"]
  s [shape=point]; gone [shape=doublecircle]; Node1 [label=<<b>Lit</b>>]
  s -> off
  subgraph cluster_a { edge [label="pr" + "ess"]; off -> Node1:n -> off }
  {off Node1} -> gone [label="pull\n\"plug\" (0.1)"]  // both
}"""


def test_dot(read):
    model = read(DOT)
    assert (model.start, model.ends) == ("off", {"gone"})
    assert shares(model) == {
        "off press Lit": 0.9,
        "Lit press off": 0.9,
        'off pull "plug" gone': 0.1,
        'Lit pull "plug" gone': 0.1,
    }


def test_arcs_that_share_an_edge(read):
    model = read(r'digraph { a -> b [label=" x (0.25) \n y (0.75) "]; b -> a [label=0.4] b->b}')
    assert shares(model) == {"a x b": 0.25, "a y b": 0.75, "b to a a": 0.4, "b to b b": 0.6}


PIECES = [*"aA é\n\t\"'\\|;:#&<>[](){}%_-`\x85\xa0😀", "[*]", " (0.5)", "0.3", "(start)", "(end)"]
PIECES += ["end", "-->", "\\n", "<br>", "#35;", "&amp;", "%%", "start", "[silent]", " (1)"]


@pytest.mark.parametrize("suffix", [".mmd", ".dot"])
def test_what_is_written_reads_back(tmp_path, suffix):
    chance = random.Random(17)

    def names(count):
        drawn = ("".join(chance.choices(PIECES, k=chance.randint(1, 3))) for _ in range(count))
        return list(dict.fromkeys(drawn))

    for _ in range(100):
        states = names(4)
        inner = states[: -1 if len(states) > 1 and chance.random() < 0.5 else None]
        found = {}
        for source, following in zip(inner, [*states[1:], states[0]], strict=False):
            arcs = [Arc(source, name, following) for name in names(chance.randint(1, 2))]
            weights = [chance.choice([1, chance.random(), 1e-7]) for _ in arcs]
            found |= {arc: w / sum(weights) for arc, w in zip(arcs, weights, strict=True)}
            found |= {Arc(source, "never", source): 0.0} if chance.random() < 0.3 else {}
        arcs = tuple(chance.sample(list(found), len(found)))
        model = UsageModel("m", states[0], arcs, {"default": tuple(map(found.get, arcs))})
        [path] = write_model(model, tmp_path / f"m{suffix}", overwrite=True).paths
        assert read_model(path) == model
        if suffix == ".dot":
            assert pygraphviz.AGraph(string=path.read_text()).number_of_edges() == len(arcs)


def test_times_read_back_from_dot(read, tmp_path):
    model = read(mermaid("[*] --> A", "A --> B : x", "B --> B : y", "B --> A : z"))
    times = [
        ArcDetails(wait=TimeRange(1500, 61_001)),
        ArcDetails(silent=True, restarts_clock=False),
        ArcDetails(after=TimeRange(900, 1100)),
    ]
    model = replace(model, details=dict(zip(model.arcs, times, strict=True)))
    assert read_model(write_model(model, tmp_path / "m.dot").paths[0]) == model


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (mermaid("state A {", "[*] --> B", "--", "[*] --> C", "}"), ":4: concurrent"),
        (plantuml("[*] --> A", "A --> B[H*] : x"), ":3: a history"),
        (mermaid("A --> B : x; B --> A : y"), ":2: put each arrow"),
        (plantuml("state A.X"), ":2: a path"),
        (mermaid("state f <<fork>>"), ":2: a fork"),
        (plantuml("[*] --> A", "!include other.puml"), ":3: .*no other file"),
        (mermaid("[*] --> A", "A => B"), ":3: cannot read"),
        (mermaid("[*] --> A", "note left of A", "A --> B"), ":3: .*never closed"),
        (mermaid("[*] --> A", "state A {", "B --> C : x", "}"), ":2: .*needs one start"),
        (mermaid("state A {", "[*] --> X", "}", "state B {", "[*] --> X", "}"), ":6: .*both"),
        (mermaid("[*] --> A", "[*] --> B", "A --> B : x"), ":3: .*2 places to start"),
        (mermaid("[*] --> A", "A --> B : x", "B --> B : y"), "--start B"),
        (mermaid(*(f"state s{n} {{" for n in range(60))), ":52: .*nested"),
        (plantuml("Alice -> Bob : hello"), "not a state diagram"),
        (plantuml("[*] --> A") + "\n" + plantuml("[*] --> B"), ":4: a second diagram"),
        (f"```mermaid\n{mermaid('A --> B')}\n```\n" * 2, "2 diagrams, on lines 2, 6"),
        ("sequenceDiagram\nA->>B: x", "Mermaid sequenceDiagram"),
        ("flowchart TD\nA --- B", ":2: cannot read"),
        ("graph { a -- b }", "need a direction"),
        ("digraph {\na -> b }\ndigraph { c -> d }", ":3: not valid DOT"),
        ("digraph {\na -> b [dir=both] }", ":2: .*no one direction"),
        ("digraph { a -> b; a [label=X]; b [label=X] }", "two states are called 'X'"),
        ("digraph {" + "{" * 2000 + "}" * 2001, "nested"),
    ],
    ids=lambda text: text[-20:],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, "m.md")

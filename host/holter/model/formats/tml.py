"""Reading TML: each file's probabilities are worked out, and its submodels copied into place."""

from collections import ChainMap, Counter
from pathlib import Path

from holter.core.errors import InputError
from holter.model.draft import Draft, DraftArc, Findings
from holter.model.formats.choices import read_text
from holter.model.formats.tml_constraints import apply, state_shares
from holter.model.formats.tml_syntax import TmlArc, TmlFile, parse_tml
from holter.model.probabilities import fill_profiles
from holter.model.usage import DEFAULT_PROFILE, Arc
from holter.tables.encoding import reading
from holter.tables.names import quoted, suggestion

MAX_COPIED_ARCS = 200_000
MAX_DEPTH = 20
MAX_PROFILES = 100
EMPTY_STIMULUS = "(none)"


def read_tml(path: Path) -> Draft:
    draft = (reader := _Reader(path)).flattened(path)
    draft.findings.warnings = reader.warnings
    if not draft.ends:
        draft.findings.warn("there is no [Exit] or sink, so a use ends on its return to the start")
    return draft


class _Reader:
    def __init__(self, path: Path) -> None:
        self.warnings: list[str] = []
        self._folder = path.parent.resolve()
        self._including: list[Path] = []
        self._done: dict[Path, Draft] = {}
        self._profiles: set[str] = set()
        self._copied_count = 0

    def flattened(self, path: Path) -> Draft:
        findings = Findings(path)
        file = parse_tml(read_text(path, findings), path)
        start, ends = _bounds(file, findings)
        draft = Draft(file.name, findings, start=start, ends=ends)
        names = {*file.states, *ends}
        _check_arcs(file, names, findings)
        self._including.append(path.resolve())
        copies: Counter[str] = Counter()
        for arc, entry in self._weighted_arcs(file, path, findings):
            if arc.submodel is None:
                draft.arcs.append(entry)
                continue
            copies[arc.submodel] += 1
            count = copies[arc.submodel]
            prefix = f"{arc.submodel}." if count == 1 else f"{arc.submodel}#{count}."
            submodel = self._submodel(arc, path)
            copied = _copy(submodel, prefix, arc, findings)
            inner = {each.arc.source for each in copied}
            if clash := inner & names:
                cause = f"{quoted(min(clash))} is also the name of a submodel's state; rename it"
                raise InputError(cause, path, arc.line)
            names |= inner
            into = entry.arc._replace(target=f"{prefix}{submodel.start}")
            draft.arcs += [entry._replace(arc=into), *copied]
        self._including.pop()
        findings.raise_errors()
        self.warnings += findings.warnings
        return draft

    def _weighted_arcs(
        self, file: TmlFile, path: Path, findings: Findings
    ) -> list[tuple[TmlArc, DraftArc]]:
        arcs = [(name, arc) for name, state in file.states.items() for arc in state.arcs]
        groups = [file.constraints, *(state.constraints for state in file.states.values())]
        groups += (arc.constraints for _, arc in arcs)
        profiles = dict.fromkeys([DEFAULT_PROFILE, *(c.profile for group in groups for c in group)])
        self._profiles.update(profiles)
        if len(self._profiles) > MAX_PROFILES:
            raise InputError(f"a TML model may have at most {MAX_PROFILES} profiles", path)
        shares = {}
        for profile in profiles:
            scope, _ = apply(file.constraints, profile, ChainMap(), path)
            states = file.states.values()
            shares[profile] = [p for s in states for p in state_shares(s, profile, scope, path)]
        entries = [
            DraftArc(
                Arc(source, arc.stimulus or EMPTY_STIMULUS, arc.targets.get(None, "")),
                arc.line,
                {profile: shares[profile][number] for profile in profiles},
            )
            for number, (source, arc) in enumerate(arcs)
        ]
        filled = fill_profiles(entries, findings)  # here, so that a wrong sum names its own file
        findings.raise_errors()
        return [
            (arc, entry._replace(probabilities={name: p[n] for name, p in filled.items()}))
            for n, ((_, arc), entry) in enumerate(zip(arcs, entries, strict=True))
        ]

    def _submodel(self, arc: TmlArc, including: Path) -> Draft:
        def refusal(cause: str) -> InputError:
            return InputError(f"the submodel {quoted(name)} {cause}", including, arc.line)

        name = arc.submodel or ""
        path = including.parent / f"{name.removesuffix('.tml')}.tml"
        with reading(including):
            if not path.is_symlink() or path.exists():  # a loop of links cannot be resolved
                real = path.resolve()
                if not real.is_relative_to(self._folder):
                    raise refusal("lies outside the model's folder")
            if not path.is_file():
                raise refusal(f"needs the file {quoted(path.name)}, which is not there")
        if real in self._including:
            raise refusal("includes itself")
        if len(self._including) > MAX_DEPTH:
            raise refusal(f"is nested more than {MAX_DEPTH} deep")
        if real not in self._done:
            self._done[real] = self.flattened(path)
        submodel = self._done[real]
        if not submodel.ends or not submodel.arcs:
            raise refusal("has no way to an [Exit]")
        self._copied_count += len(submodel.arcs)
        if self._copied_count > MAX_COPIED_ARCS:
            raise refusal(f"takes the copies of submodels past {MAX_COPIED_ARCS:,} arcs")
        return submodel


def _bounds(file: TmlFile, findings: Findings) -> tuple[str, frozenset[str]]:
    sources = [name for name, state in file.states.items() if state.role == "source"]
    start = sources[0] if sources else "Enter"
    if len(sources) > 1:
        findings.error("a model has one source", file.states[sources[1]].line)
    elif start not in file.states:
        findings.error("there is no state [Enter], and none is marked 'source'")
    ends = {name for name, state in file.states.items() if state.role == "sink"}
    targets = {t for s in file.states.values() for arc in s.arcs for t in arc.targets.values()}
    if not ends and "Exit" in targets and not ("Exit" in file.states and file.states["Exit"].arcs):
        ends = {"Exit"}
    for name, state in file.states.items():
        if bool(state.arcs) == (name in ends):
            cause = "is a sink, but arcs leave it" if state.arcs else "has no arcs, and is no sink"
            findings.error(f"{quoted(name)} {cause}", state.line)
    return start, frozenset(ends)


def _check_arcs(file: TmlFile, names: set[str], findings: Findings) -> None:
    for name, state in file.states.items():
        stimuli = set()
        for arc in state.arcs:
            if arc.stimulus in stimuli:
                findings.error(f"{quoted(arc.stimulus)} leaves {quoted(name)} twice", arc.line)
            stimuli.add(arc.stimulus)
            if not arc.stimulus:
                findings.warn(f"an empty stimulus is called '{EMPTY_STIMULUS}'", arc.line)
            for target in (target for target in arc.targets.values() if target not in names):
                hint = suggestion(target, sorted(names)) if len(findings.errors) < 5 else ""
                findings.error(f"the state {quoted(target)} is not declared{hint}", arc.line)
    findings.raise_errors()


def _copy(submodel: Draft, prefix: str, call: TmlArc, findings: Findings) -> list[DraftArc]:
    """Return a submodel's arcs under new names. Those that left it lead back to the caller."""
    ends = submodel.ends or frozenset()
    exits = {arc.stimulus for arc, *_ in submodel.arcs if arc.target in ends}
    returns = {EMPTY_STIMULUS if key == "" else key: state for key, state in call.targets.items()}
    for stimulus in sorted(key for key in returns if key is not None and key not in exits):
        cause = f"{quoted(stimulus)} does not leave the submodel"
        findings.error(cause + suggestion(stimulus, sorted(exits)), call.line)
    for stimulus in [] if None in returns else sorted(exits - returns.keys()):
        findings.error(f"the 'select' has no default, and none for {quoted(stimulus)}", call.line)
    findings.raise_errors()
    copied = []
    for (source, stimulus, target), _, probabilities, *_ in submodel.arcs:
        to = (returns.get(stimulus) or returns[None]) if target in ends else prefix + target
        copied.append(DraftArc(Arc(prefix + source, stimulus, to), call.line, probabilities))
    return copied

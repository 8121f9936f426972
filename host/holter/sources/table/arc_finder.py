"""What the from, stimulus and to of a table's row mean in the model."""

from collections.abc import Sequence

from holter.core.severity import DEFAULT_SEVERITY, Severity
from holter.evidence.tally import Site
from holter.model.folding import written_state_names
from holter.model.usage import Arc, UsageModel
from holter.tables.names import closest, quoted, suggestion
from holter.tables.words import parse_severity

WRONG_STATE = "wrong state"
REPORTED = "reported"  # a table says that a step failed, but not how


class ArcFinder:
    """A name that may be a slip of the pen raises ValueError: it is not the device's failure."""

    def __init__(self, model: UsageModel) -> None:
        self._model = model
        self._stimuli = dict.fromkeys(arc.stimulus for arc in model.arcs)
        self._strange_stimuli: set[str] = set()

    def site(self, row: Arc, failed: bool) -> Site:
        """Return the row's arc, or else as much as is known of the arc that was due."""
        if row in self._model.arc_index:
            return Site(*row)
        self.check_names(row, failed)
        if row.source not in self._model.outcomes:
            example = quoted(self._model.unfolded(row.source)[0])
            raise ValueError(f"a count needs the variables' values, as in {example}")
        due = self._due(row)
        return Site(row.source, row.stimulus or None, due[0].target if len(due) == 1 else None)

    def severity(self, row: Arc, kind: str, stated: str) -> Severity:
        """The row's own word comes first. The model may raise, but not lower, an unknown kind."""
        if stated:
            return parse_severity(stated)
        due = [row] if row in self._model.arc_index else self._due(row)
        modelled = max((self._model.details_of(a).severity for a in due), default=DEFAULT_SEVERITY)
        return modelled if kind == WRONG_STATE else max(modelled, DEFAULT_SEVERITY)

    def _due(self, row: Arc) -> Sequence[Arc]:
        return self._model.outcomes[row.source].get(row.stimulus, ())

    def check_names(self, row: Arc, failed: bool) -> None:
        model = self._model
        if not row.source or not (failed or all(row)):
            raise ValueError(f"the cell '{('from', 'stimulus', 'to')[row.index('')]}' is blank")
        for state in (row.source, row.target):
            if state and not model.unfolded(state):
                hint = suggestion(state, written_state_names(model))
                raise ValueError(f"the model has no state {quoted(state)}{hint}")
        if row.source in model.ends:
            raise ValueError(f"{quoted(row.source)} is an end of the model, so no step leaves it")
        stimulus = row.stimulus
        if stimulus and stimulus not in self._stimuli and stimulus not in self._strange_stimuli:
            if meant := closest(stimulus, self._stimuli):
                cause = f"the model has no stimulus {quoted(stimulus)}"
                raise ValueError(f"{cause}; did you mean {quoted(meant)}?")
            self._strange_stimuli.add(stimulus)


def not_allowed(row: Arc) -> str:
    return f"the model does not allow {row}"

"""Puts the doctor's findings into words, and says what to do next."""

import shlex

from holter.ports.port import DEFAULT_BAUD
from holter_hil.doctor.findings import Findings, Link, Reset

_HEARD = {
    "agent": "Holter's agent",
    "text": "text, and no agent",
    "garbage": "bytes that are not text",
    "nothing": "nothing",
}
_RESULTS = {
    "reset": "resets it",
    "no effect": "does nothing",
    "not available": "not available on this board or port",
    "no answer": "no prompt answered afterwards",
    "not tried": "not tried",
}
_LEFT = {
    "agent": "restarted, and its agent is running",
    "program": "restarted, and its program has not come back to the prompt",
    "prompt": "restarted, and at the prompt: no program is running",
    None: "no prompt answers",
}
_WITHOUT_PROMPT = {
    "agent": "The agent is heard, but Ctrl-C brings no prompt. If this is the agent's own UART,"
    " give this port to `holter run`, and the board's USB port to `doctor` and `deploy`.",
    "text": "The board prints, but Ctrl-C brings no prompt. Check that it runs MicroPython, that"
    " this is the port of its REPL, and that the program does not catch or turn off Ctrl-C.",
    "garbage": "Give the board's baud rate with --baud. If that is right, check the ground wire.",
    "nothing": "Switch the board off and on, and try again. If it stays silent, check that"
    " MicroPython is on it, and that this is the port of its REPL: `holter ports` lists them.",
}


def rows(found: Findings) -> list[tuple[str, str]]:
    """Return a heading and a text for each finding."""
    listed = [("Port", found.port), ("Heard at first", _HEARD[found.heard])]
    listed.append(("Ctrl-C", _ctrl_c(found)))
    if found.board or found.link:
        platform = f" ({found.platform})" if found.platform else ""
        heap = "not known"
        if found.heap_bytes:
            heap = f"{found.heap_free_bytes:,} of {found.heap_bytes:,} bytes"
        listed += [
            ("Board", (found.board or "not known") + platform),
            ("MicroPython", found.micropython or "not known: no code could be run at its prompt"),
            ("Free heap", heap),
        ]
    if found.link:
        listed += _link_rows(found.link)
    listed += [(f"Reset by {reset.how}", _reset(reset)) for reset in found.resets]
    return [*listed, ("Now", _LEFT[found.left])]


def next_steps(found: Findings, selector: str) -> list[str]:
    if found.left is None:
        if found.ctrl_c_presses is None:
            return [_WITHOUT_PROMPT[found.heard]]
        return ["The board stopped answering. Switch it off and on to start its program again."]
    steps = []
    if found.link and found.link.lost:
        steps.append(
            "The link loses bytes. Try another cable, or a lower baud rate. If the loss stays, give"
            " the agent a UART of its own, where a damaged byte cannot become Ctrl-C."
        )
    if not found.ok:
        steps.append("The program that was running is not main.py, or fails: start it again.")
    if not any(reset.how == "DTR and RTS" and reset.result == "reset" for reset in found.resets):
        steps.append(
            "To end a hang that Ctrl-C cannot, Holter needs a watchdog in the firmware, or a"
            " `reset` function in your bench."
        )
    port = f"--port {shlex.quote(selector)}"
    port += f" --baud {found.baud}" if found.baud != DEFAULT_BAUD else ""
    if "agent" in (found.heard, found.left):
        return [*steps, f"Test the firmware: holter run model.toml {port} --out first.holter"]
    if found.platform is None:
        return [*steps, "Add the agent to the program. `holter init DIR` writes an example."]
    return [
        *steps,
        "Add the agent to your main.py (`holter init DIR` writes an example), and copy both to the"
        f" board: holter deploy main.py {port}",
    ]


def _ctrl_c(found: Findings) -> str:
    if found.ctrl_c_presses is None:
        return "brings no prompt"
    effect = "stops the program" if found.was_running else "brings the prompt"
    return effect + (f", after {found.ctrl_c_presses} tries" if found.ctrl_c_presses > 1 else "")


def _link_rows(link: Link) -> list[tuple[str, str]]:
    times = "not known"
    if link.median_ms is not None:
        times = f"median {link.median_ms:.1f} ms, longest {link.longest_ms:.1f} ms"
    return [
        ("Round trip", f"{times}, for {link.line_bytes} bytes"),
        ("Loss", f"{link.lost} of {link.lines} lines lost or damaged"),
    ]


def _reset(reset: Reset) -> str:
    parts = [_RESULTS[reset.result]]
    if reset.port_vanished:
        parts.append("the port goes away")
    if reset.cause:
        parts.append(f"reset_cause() is {reset.cause}")
    if reset.printed:
        parts.append(f'prints "{reset.printed.partition(" / ")[0]}"')
    elif reset.result == "reset":
        parts.append("no text is seen")
    return "; ".join(parts)

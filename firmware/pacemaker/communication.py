"""The communication handler (CG). It turns bytes into commands, and refuses bad ones.

A byte has a command's code in its high four bits, and their complement in the low four.
"""

from atrium import Atrium
from ventricle import Ventricle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from holter_agent import Agent


_CODE_SHIFT = 4
_LOW_BITS = 0xF
INTERROGATE = "interrogate"
COMMANDS = {1: "AAI", 2: "AAT", 3: "VVI", 4: "VVT", 5: "AVI", 6: INTERROGATE}


class CommunicationHandler:
    """Sets the chambers' mode, and answers each byte as accepted or refused."""

    def __init__(self, agent: "Agent", atrium: Atrium, ventricle: Ventricle) -> None:
        self.agent = agent
        self.atrium = atrium
        self.ventricle = ventricle
        self.mode = ""
        self.interrogated = False

    def receive(self, byte: int) -> None:
        code = byte >> _CODE_SHIFT
        complement = ~byte & _LOW_BITS
        command = self.decode(code) if code == complement else None
        if command is None:
            self.agent.response("refused", byte)
            return
        if command == INTERROGATE:
            self.interrogated = True
        else:
            self.mode = command
            self.atrium.configure(command)
            self.ventricle.configure(command)
        self.acknowledge(code)

    def decode(self, code: int) -> str | None:
        return COMMANDS.get(code)

    def acknowledge(self, code: int) -> None:
        self.agent.response("accepted", code)

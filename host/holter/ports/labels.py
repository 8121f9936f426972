"""What messages call a port. A virtual board's own, such as /dev/pts/3, tells a user nothing."""

virtual_ports: set[str] = set()  # of the boards that this process has running


def port_label(name: str) -> str:
    return "the virtual board" if name in virtual_ports else name

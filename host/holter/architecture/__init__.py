"""Components, connectors and scenarios: as a file gives them, and as a recording shows them."""

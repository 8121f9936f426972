"""The `.holter` file: what it holds, and how it is written and read. It judges nothing."""

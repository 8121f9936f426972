"""Each folder turns one kind of input into events or steps for the judge."""

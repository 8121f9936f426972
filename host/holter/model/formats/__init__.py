"""The reader and the writer of each format. `read.py` and `write.py` choose among them."""

"""The process that draws the live page: assessments in on stdin, pages out on stdout."""

import os
import pickle
import sys
from contextlib import suppress

from holter.views.html.assessment import page_values
from holter.views.html.page import render


def main() -> None:
    pages, sys.stdout = sys.stdout.buffer, sys.stderr
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):  # the run has gone
        while True:
            assessment = pickle.load(sys.stdin.buffer)  # from our parent, never from a file
            values = page_values(assessment) if assessment else {}
            pickle.dump(render("live.html", **values).encode(), pages)
            pages.flush()
    os._exit(0)  # without flushing into a broken pipe


if __name__ == "__main__":
    main()

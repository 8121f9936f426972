"""Evidence in; admission, figures, verdict and comparison out. No I/O."""

"""The views of an assessment or a model, and the kit that the studies' views share."""

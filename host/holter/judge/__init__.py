"""The one judge: events in; steps, uses and failures out, whatever their source. No I/O."""

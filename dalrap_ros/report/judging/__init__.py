"""Whether a run is right: converged, within its limits, and following."""

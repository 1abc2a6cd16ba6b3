"""The central solver, against which the agents are judged."""

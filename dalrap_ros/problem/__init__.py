"""What is to be solved: costs, units, the graph, and the central optimum."""

"""Files: scenarios, MATPOWER cases, tables of units and deployment folders."""

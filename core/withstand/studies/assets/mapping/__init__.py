"""From a register's own columns to the paths of a query."""

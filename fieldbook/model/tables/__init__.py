"""The columns of every table, each with its type and its meaning."""

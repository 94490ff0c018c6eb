"""What the tables hold: each column once, with its type and its meaning."""

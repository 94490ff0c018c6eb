"""Each result as tables, sentences and plots for people. A table is described here once, for every output."""

"""The public functions. Each reads the files that it is given, and runs the pipeline on them."""

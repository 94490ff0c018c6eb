"""The steps from records to verdicts, in their order, and their result."""

"""The search for blunders, their likely causes, and the edits that would correct them."""

"""Tools beside the levelling: instrument tests, trigonometric levelling, traverses and the error budget."""

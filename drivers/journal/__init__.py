"""The field journal: all that passed between a level, its observer and us."""

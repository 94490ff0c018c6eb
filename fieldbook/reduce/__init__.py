"""Records to stations, lines, runs, sections and loops. Arithmetic only: nothing is judged here."""

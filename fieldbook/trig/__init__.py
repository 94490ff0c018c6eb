"""Trigonometric levelling, after Karavanić."""

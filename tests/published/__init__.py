"""Tests against published figures and other programs' values."""

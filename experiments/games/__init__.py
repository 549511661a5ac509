"""Vaccination as a game: two players, groups, and a crowd with varied costs."""

"""Golden masters: what released calls gave, which every later release must give again."""

"""From estimated parameters to future rates: the code that every family of models shares."""

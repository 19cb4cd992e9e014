"""How typed words are said: the dictionary, numerals, initials and guesses."""

"""The exact search for each resident's region."""

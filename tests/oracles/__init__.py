"""What each compiled kernel must give, written again in plain numpy for the tests."""

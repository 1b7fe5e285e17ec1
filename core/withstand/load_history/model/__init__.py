"""The engineering: a member, its past, its loads and the damage that they do."""

"""How likely a structure is to fail, given what it has survived, and when to inspect it next."""

"""Any limit state, and systems of them. Its query, `beta`, is shared with members: see `studies.beta`."""

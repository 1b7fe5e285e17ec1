"""What the queries that look ahead in time share: output times, ageing, targets, and the picture of a survivor."""

"""The method `importance`: strengths are sampled, and the load is integrated out."""

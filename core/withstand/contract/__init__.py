"""What every query shares: the bases of requests and answers, refusals, limits and the progress callback."""

"""The engineering of Koike (1978): the rate of crossings, the growth of a crack, and the member that suffers both."""

"""The probability of rare events in standard normal space. It knows no request, and no formula."""

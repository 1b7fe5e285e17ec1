"""Fits by maximum likelihood (Coles 2001), with profile intervals, a predictive distribution and a test of fit."""

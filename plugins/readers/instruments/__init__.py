"""Readers of the files that NMR instruments write."""

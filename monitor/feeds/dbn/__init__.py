"""Databento's DBN format."""

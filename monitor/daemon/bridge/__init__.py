"""The bridge from Databento's live service to the input topics."""

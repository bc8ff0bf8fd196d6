"""The Potsdam microgrid."""

"""The reference engine: every operation, in the Array API and in other operations."""

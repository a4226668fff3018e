"""The configuration: pydantic models in the user's units, and the reader of TOML files."""

"""Reading tables and TOML files as people really save them."""

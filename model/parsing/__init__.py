"""Reading what people type: TOML, tables and dates, with the place of each mistake."""

"""Files to tidy tables: yearly tables, brood tables, daily counts and ocean indices."""

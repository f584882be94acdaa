"""Read the pages' content from the tables. Spark reduces readings and flags before the driver sees them."""

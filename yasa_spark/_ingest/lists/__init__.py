"""Small tables that people type: tag maps, periods and work orders."""

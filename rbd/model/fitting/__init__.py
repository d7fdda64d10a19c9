"""Laws from life data: `likelihood` says how probable the data are under a law, and `estimation` finds the best."""

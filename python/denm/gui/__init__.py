"""Pictures of results: the Qt sky plot and the PNG summary."""

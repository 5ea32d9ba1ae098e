"""Results on disk: run files, a visitor's archive of them, and exports."""

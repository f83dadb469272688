"""What every process needs: its channel to the core, its log, and lanes for slow work."""

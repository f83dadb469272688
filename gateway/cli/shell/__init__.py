"""`gateway shell`: one lease, held at a prompt."""

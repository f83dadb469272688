"""`gateway log report`: what happened in a recording, as one page."""

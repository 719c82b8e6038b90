"""Which job goes to which worker, and when. Nothing here knows of Ray."""

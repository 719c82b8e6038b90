"""What a worker does, the same in an actor and in process: advance a search, assess it, draw."""

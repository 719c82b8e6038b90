"""What is searched for: regions, models, criteria and certificates. Internal."""

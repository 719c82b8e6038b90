"""Space-filling designs in constrained regions, after Wang, Xu, Sun and Yang (2017)."""

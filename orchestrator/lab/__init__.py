"""What the experimenter takes away: designs to read, run sheets, diagnostics and templates."""

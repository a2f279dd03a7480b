"""Mesa's clock, recording, timelines, snapshots and numerical upkeep. No economics here."""

"""The ledger, its audit, and what keeps a run inside floating point."""

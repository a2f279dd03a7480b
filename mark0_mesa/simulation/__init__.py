"""What runs an economy, and holds no economics. docs/architecture.md has a map of this folder."""

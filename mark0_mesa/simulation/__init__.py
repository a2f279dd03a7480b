"""What runs an economy, and holds no economics. docs/reference/contracts.md has its promises."""

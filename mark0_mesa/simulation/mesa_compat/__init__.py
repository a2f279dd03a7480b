"""All that differs between Mesa's versions, and the Mesa idioms that this model cannot follow."""

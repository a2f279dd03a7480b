"""The challenges, in which a player sets the rate. Nothing here needs the browser page."""

"""Planning for the response time at the scene: its service model, and the station of each shift."""

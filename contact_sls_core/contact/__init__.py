"""The contact engine: geometry, the conic step, its derivatives and its smoothing error."""

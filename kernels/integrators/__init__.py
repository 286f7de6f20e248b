"""Solutions in time: integrators for flows, delay equations and maps, and their attractors."""

"""Stage 5. What each clamp wants, and what its bounds allow, become coils and set-points."""

"""System level synthesis: feedback policies, and the analytic tubes that they give."""

"""Second-order physics in MuJoCo, to try plans on dynamics that the planner does not know."""

"""Plans that let go of the object and make contact elsewhere, as often as the task needs."""

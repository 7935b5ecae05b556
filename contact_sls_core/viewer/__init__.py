"""A scenario, plan or run in 3D in the browser. It needs the extra ``view``."""

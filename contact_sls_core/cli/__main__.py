"""``python -m contact_sls_core.cli`` is ``contact-sls``."""

from .main import main

if __name__ == "__main__":
    raise SystemExit(main())

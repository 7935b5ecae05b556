"""Run the ``contact-sls`` command as ``python -m contact_sls_core.cli``."""

from .main import main

if __name__ == "__main__":
    raise SystemExit(main())

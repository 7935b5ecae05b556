# The outcome of one check of a certificate.

string PASSED="passed"
string FAILED="failed"
# The scenario gave the check nothing to test. This does not keep a plan from being certified.
string NOT_APPLICABLE="not applicable"

# This is the name of the check, as docs/reference/certificate.md lists it.
string name
# The status is one of the constants above.
string status
# This says in words what the check found.
string detail

"""What the beginning of each kind of report holds, and other files are unlikely to."""

HTML_MARK = b'<meta name="generator" content="Holter'
JUNIT_MARK = b'<testsuites name="holter"'
HISTORY_MARK = b"uses,steps,"
HEAD_BYTES = 2000

"""Private: linear programmes, with or without integers, by HiGHS."""

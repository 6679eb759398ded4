# The page is tested in a real browser, and the manual's examples use curl.
APT_PACKAGES += chromium curl

.PHONY: bench-serve soak-serve

bench-serve: build ## Time the HTTP server against the library on DATA (an ann-benchmarks file)
	go run ./bench/serveload -binary bin/rankseek speed $(DATA)

soak-serve: build ## Put the HTTP server under ten minutes of mixed load on DATA
	go run ./bench/serveload -binary bin/rankseek soak $(DATA)

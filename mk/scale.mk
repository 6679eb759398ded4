.PHONY: bench-scale test-long

bench-scale: ## Measure 10 million rows against 1 million, and updates (needs 15 GB free in the checkout)
	mkdir -p .tools
	go run ./bench/scale -dir .tools $(SCALEFLAGS)

test-long: .venv ## Run 200 kills, many more simulated faults, and columns past 4 GB (needs 9 GB of disk)
	RANKSEEK_PYTHON=$(CURDIR)/.venv/bin/python go test -timeout 60m -run 'Kill|PowerCuts|Damage|Past4GB' ./ann ./internal/storage/store -long

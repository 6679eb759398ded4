TEST_DEPS += peers

.PHONY: peers set-tools bench-docs

peers: .tools/peers/installed ## Install FAISS and NumPy, the outside peers of `rankseek bench`

set-tools: .tools/sets/installed ## Install what bench/sets/make_set.py needs

bench-docs: ## Refill the tables and plots of docs/benchmarks.md from RESULTS="a/results.json ..."
	go run ./bench/internal/publish docs/benchmarks.md $(RESULTS)

.tools/peers/installed: bench/internal/peer/requirements.txt
.tools/sets/installed: bench/sets/requirements.txt
.tools/peers/installed .tools/sets/installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile -r $<
	touch $@

# `make help` lists the targets. Each topic keeps its own in mk/.
.DEFAULT_GOAL := build
.DELETE_ON_ERROR:

PYTHON ?= python3
GOLANGCI_LINT_VERSION := v2.15.0
GOLANGCI_LINT := .tools/golangci-lint-$(GOLANGCI_LINT_VERSION)/golangci-lint

# Files in mk/ add what `make test` needs to TEST_DEPS, and the Debian packages that CI installs to APT_PACKAGES.
TEST_DEPS := .venv
APT_PACKAGES := python3-venv

# Every target builds as a release does, so that the dependencies are compiled once.
export CGO_ENABLED := 0
export GOFLAGS := $(sort -trimpath $(shell go env GOFLAGS))

include $(wildcard mk/*.mk)

.PHONY: tools build demo test race lint lint-go lint-python help apt-packages clean .venv

build: ## Build bin/rankseek
	go build -o bin/rankseek ./cmd/rankseek

demo: build ## Build, then run the demo
	bin/rankseek demo

tools: $(TEST_DEPS) $(GOLANGCI_LINT) ## Install what the tests and the linters need

test: $(TEST_DEPS) ## Install what the tests need, then run them
	RANKSEEK_PYTHON=$(CURDIR)/.venv/bin/python go test -timeout 30m $(TESTFLAGS) ./...
	$(if $(TESTFLAGS),,$(MAKE) test-python)

# The library's other tests call it from one goroutine, and would take most of the time.
RACE_TESTS := Model|Concurrent|During|Waiting|Background|OneWriter|Cancelled|Batch|Exact$$

race: .venv ## Run the concurrent tests under the race detector (needs a C compiler)
	CGO_ENABLED=1 go test -race -short -run '$(RACE_TESTS)' ./ann
	CGO_ENABLED=1 go test -race -short ./cmd/internal/server ./internal/storage/lsm
	CGO_ENABLED=1 go test -race -run 'SideBySide' ./internal/engine/search

lint: lint-go lint-python ## Run every linter

lint-go: $(GOLANGCI_LINT)
	@unformatted=$$(gofmt -l $$(git ls-files -co --exclude-standard '*.go')); \
		test -z "$$unformatted" || { echo "gofmt would change:" $$unformatted; exit 1; }
	go vet ./...
	$(GOLANGCI_LINT) run --allow-serial-runners ./...

# Outside the package mypy takes one file at a time, since scripts in different folders may share a name.
lint-python: .venv
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy python/rankseek python/hatch_build.py python/benchmarks
	for file in $$(git ls-files -co --exclude-standard '*.py' ':!python'); do .venv/bin/mypy "$$file" || exit 1; done

.venv: .venv/installed ## Install the pinned Python packages

.venv/installed: requirements-dev.txt
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --disable-pip-version-check --no-compile -r $<
	touch $@

$(GOLANGCI_LINT):
	GOBIN=$(CURDIR)/$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)

apt-packages:
	@echo $(sort $(APT_PACKAGES))

clean: ## Remove binaries and archives
	rm -rf bin dist

help: ## List the targets
	@grep -hE '^[a-z.-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /|/' | sort | awk -F'|' '{printf "%-18s %s\n", $$1, $$2}'

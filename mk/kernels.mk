APT_PACKAGES += qemu-user

.PHONY: kernels check-kernels

kernels: ## Regenerate the amd64 kernels
	go generate ./internal/engine/kernel

# The arm64 run checks the NEON loops against their twins, and whole answers against the oracle.
check-kernels: $(GOLANGCI_LINT) ## Check that the kernels are up to date, and test NEON under qemu-user
	@before=$$(cat internal/engine/kernel/loops_amd64.*); $(MAKE) -s kernels && \
		test "$$before" = "$$(cat internal/engine/kernel/loops_amd64.*)" || { echo "the kernels were out of date"; exit 1; }
	cd internal/engine/kernel/_gen && go vet . && $(CURDIR)/$(GOLANGCI_LINT) run --allow-serial-runners .
	GOARCH=arm64 go vet ./internal/engine/kernel
	GOARCH=arm64 RANKSEEK_KERNEL=neon go test -exec 'qemu-aarch64 -cpu max' ./internal/engine/kernel ./lift
	GOARCH=arm64 RANKSEEK_KERNEL=neon go test -exec 'qemu-aarch64 -cpu max' -run TestJobsEqualTheOracle ./internal/engine/search

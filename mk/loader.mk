FUZZTIME ?= 30s

.PHONY: fuzz-inputs
fuzz-inputs: .venv ## fuzz each parser of input files for FUZZTIME
	for package in ./loader ./loader/internal/hdf5 ./internal/arrowmeta; do \
		for target in $$(go test $$package -list '^Fuzz' | grep '^Fuzz'); do \
			go test $$package -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) || exit 1; \
		done; \
	done

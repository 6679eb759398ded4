# Real Milvus servers for the tests, each in its own environment because two are versions of one package.
MILVUS_ENVS := $(addprefix .tools/milvus-,$(addsuffix /installed,standalone lite lite2))

TEST_DEPS += milvus-servers
APT_PACKAGES += iproute2 util-linux

.PHONY: milvus-servers bench-milvus

# The standalone server runs only in a network namespace, so it is installed only where there are any.
ifeq ($(shell uname -sm),Linux x86_64)
milvus-servers: $(MILVUS_ENVS) ## Install the Milvus servers that the tests run
else
milvus-servers: .tools/milvus-lite/installed .tools/milvus-lite2/installed
endif

.tools/milvus-%/installed: cmd/internal/milvus/milvustest/requirements-%.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile -r $<
	touch $@

bench-milvus: milvus-servers ## Time the Milvus front against standalone Milvus FLAT: make bench-milvus DATA=set.hdf5
	go test ./cmd/internal/milvus -run '^$$' -bench DeepPage -benchtime 100x -timeout 1h -args -data '$(abspath $(DATA))'

# Real Milvus servers for the tests, each in its own environment because two are versions of one package.
MILVUS_ENVS := $(addprefix .tools/milvus-,$(addsuffix /installed,standalone lite lite2)) .tools/milvus-node/sdk

TEST_DEPS += milvus-servers
APT_PACKAGES += iproute2 util-linux

.PHONY: milvus-servers bench-milvus bench-milvus-sdk

# The standalone server runs only in a network namespace, so it is installed only where there are any.
ifeq ($(shell uname -sm),Linux x86_64)
milvus-servers: $(MILVUS_ENVS) ## Install the Milvus servers and clients that the tests run
else
milvus-servers: .tools/milvus-lite/installed .tools/milvus-lite2/installed .tools/milvus-node/sdk
endif

.tools/milvus-%/installed: cmd/internal/milvus/milvustest/requirements-%.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile -r $<
	touch $@

# Node itself comes from PyPI, since the SDK's dependencies want a newer one than Debian has.
.tools/milvus-node/sdk: .tools/milvus-node/installed $(wildcard cmd/internal/milvus/milvustest/node/package*.json)
	cp $(filter %.json,$^) $(@D)
	cd $(@D) && PATH="$$PWD/bin:$$PATH" npm ci --ignore-scripts --no-audit --no-fund --no-update-notifier --loglevel=error
	touch $@

BENCH_MILVUS = go test ./cmd/internal/milvus -v -run '^$$' -timeout 2h -benchtime 10x -bench $(1) -args -data '$(abspath $(DATA))'

bench-milvus: milvus-servers ## Time the Milvus front against standalone Milvus FLAT: make bench-milvus DATA=set.hdf5
	$(call BENCH_MILVUS,DeepPage)

bench-milvus-sdk: milvus-servers ## Run `rankseek bench --milvus` against standalone Milvus: DATA=set.hdf5 OUT=dir [ARGS=flags]
	$(call BENCH_MILVUS,Command) -report '$(abspath $(OUT))' -- $(ARGS)

.PHONY: bench-paper paper-docs

PAPER_OUT ?= .tools/paper
PAPER_FLIGHTS = $(or $(FLIGHTS),$(error set FLIGHTS to the path of flights-3m.parquet)) \
	--columns delay,distance --term 'log(distance)'
PAPER_FEW := --count 25 --budget 300ms

bench-paper: build ## Run the paper's experiments on FLIGHTS=flights-3m.parquet, and refill their figures in docs/
	bin/rankseek bench $(PAPER_FLIGHTS) --suite table --count 30 --force --out $(PAPER_OUT)/table
	bin/rankseek bench --suite growth,sparse,levels --count 50 --force --out $(PAPER_OUT)/generated
	bin/rankseek bench $(PAPER_FLIGHTS) --suite stripes --rows 1000000 $(PAPER_FEW) --force --out $(PAPER_OUT)/stripes
	bin/rankseek bench $(PAPER_FLIGHTS) --suite ranked --rows 1000000 $(PAPER_FEW) --force --out $(PAPER_OUT)/ranked
	bin/rankseek bench $(PAPER_FLIGHTS) --suite decay --rows 100000 $(PAPER_FEW) --force --out $(PAPER_OUT)/decay
	$(MAKE) paper-docs

paper-docs:
	go run ./bench/internal/publish docs/paper.md $(wildcard $(PAPER_OUT)/*/results.json)

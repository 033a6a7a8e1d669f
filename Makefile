PYTHON ?= python3

.PHONY: demo test bench papers

demo test bench papers:
	$(PYTHON) dev.py $@

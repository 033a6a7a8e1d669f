PYTHON ?= python3

.PHONY: demo test versions docs tutorials bench papers

demo test versions docs tutorials bench papers:
	$(PYTHON) dev.py $@

PYTHON ?= python3

.PHONY: demo test docs tutorials bench papers

demo test docs tutorials bench papers:
	$(PYTHON) dev.py $@

PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
FOLDERS := daemon policies schemas streams

.PHONY: demo test lint kafka bench-tools

demo: $(VENV)/.has-core
	$(BIN)/taktd demo

# The tests start many daemons, which would each compile the sources where Python is told to write no bytecode.
test: $(VENV)/.has-test $(VENV)/.has-learn
	$(BIN)/python -m compileall -q $(FOLDERS)
	$(BIN)/pytest --numprocesses 2 --dist loadfile

# mypy and import-linter need the four folders in the shape in which they are installed.
lint: $(VENV)/.has-test $(VENV)/.has-learn
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .build/package/taktd
	ln -sfn $(abspath $(FOLDERS)) .build/package/taktd/
	cd .build/package && $(BIN)/mypy --strict --config-file ../../pyproject.toml -p taktd
	$(BIN)/mypy --strict deploy/kafka/broker.py
	$(BIN)/lint-imports

kafka:
	$(PYTHON) deploy/kafka/broker.py

bench-tools: $(VENV)/.has-bench

$(VENV)/.has-core: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("taktd needs Python 3.11 or later: set PYTHON")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@echo "Installing taktd and its dependencies into $(VENV); this takes a minute or two."
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.has-%: $(VENV)/.has-core
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@

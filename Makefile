PYTHON ?= python3

.PHONY: run test lint benchmarks clean

run: .venv/installed
	.venv/bin/hybrid-dsda solve thermally-coupled

test: .venv-test/installed
	.venv-test/bin/pytest -n 2 --dist worksteal $(ARGS)

lint: .venv-test/installed
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy

benchmarks: .venv-test/installed
	.venv-test/bin/python -m benchmarks --profile full $(ARGS)

clean:
	rm -rf .venv .venv-test

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --editable .
	touch $@

# cyipopt has no wheel, so it is added only where Ipopt's development files are installed.
.venv-test/installed: pyproject.toml
	$(PYTHON) -m venv .venv-test
	.venv-test/bin/pip install --quiet --editable '.[test,lint]'
	if pkg-config --exists ipopt 2>/dev/null; then .venv-test/bin/pip install --quiet cyipopt; fi
	touch $@

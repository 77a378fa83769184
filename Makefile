PYTHON ?= python3
OLDEST_PIP = .venv-oldest/bin/pip --quiet
OLDEST_TESTS = tests/test_docs.py::test_the_readmes_commands_run_outside_the_checkout \
	tests/numerics/solvers tests/numerics/test_casadi_libraries.py tests/test_help.py \
	tests/plugin/test_options_file.py tests/problem/callables/test_black_box.py \
	tests/flowsheets/properties/test_methods.py tests/problem/master \
	tests/numerics/compiler/test_simd.py \
	tests/execution/test_mpi.py::test_a_builder_is_loaded_on_every_rank

.PHONY: run test test-oldest lint benchmarks clean

run: .venv/installed
	.venv/bin/hybrid-dsda solve thermally-coupled

# Many tests start a process, which would compile the source again where bytecode is not written.
test: .venv-test/installed
	.venv-test/bin/python -m compileall -q pyomo_dsdavb flowsheets benchmarks
	.venv-test/bin/pytest -n 2 --dist worksteal $(ARGS)

# Each library that has a lower bound is used by one of these. The README's commands run in another
# folder, so they use the installed wheel.
test-oldest: .venv-oldest/installed
	rm -rf build .venv-oldest/*.whl
	$(OLDEST_PIP) wheel --no-deps --no-build-isolation --wheel-dir .venv-oldest .
	$(OLDEST_PIP) install --no-deps --force-reinstall .venv-oldest/*.whl
	env -u PYTHONPATH -u PYTHONDONTWRITEBYTECODE .venv-oldest/bin/pytest -n 2 --dist worksteal \
		-m "not slow or wheel" $(OLDEST_TESTS) $(ARGS)

lint: .venv-test/installed
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy

benchmarks: .venv-test/installed
	.venv-test/bin/python -m benchmarks --profile full $(ARGS)

clean:
	rm -rf .venv .venv-test .venv-oldest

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

.venv-oldest/installed: pyproject.toml .ci/lower_bounds.py
	$(PYTHON) -m venv --clear .venv-oldest
	$(PYTHON) .ci/lower_bounds.py > .venv-oldest/pins.txt
	CFLAGS=-O0 $(OLDEST_PIP) install --no-compile --constraint .venv-oldest/pins.txt \
		'.[mpich]' setuptools hypothesis psutil pytest pytest-xdist \
		$$(pkg-config --exists ipopt 2>/dev/null && echo cyipopt)
	touch $@

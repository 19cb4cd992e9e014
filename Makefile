PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := setup.py $(shell find decoder -name '*.pyx' -o -name '*.pxd' -o -name '*.[ch]')
TESTS ?= tests
KERNEL_TESTS ?= $(shell grep -rlw kernel tests --include 'test_*.py')
FUZZ_SECONDS ?= 300
export OMP_NUM_THREADS ?= 1

.PHONY: test demo bench build sanitize fuzz emulate install-check device-check wheel clean

test: build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=decoder $(BIN)/lint-imports --no-cache
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile $(TESTS)

demo: build
	$(BIN)/python -m egs.demo.run

# make bench FSDD=folder AN4=folder NOISES=folder [SECTIONS="speed listen"] [OPTIONS=--small]
bench: build
	$(BIN)/python -m benchmarks.run $(SECTIONS) $(OPTIONS) $(if $(FSDD),--fsdd "$(FSDD)") \
		$(if $(AN4),--an4 "$(AN4)") $(if $(NOISES),--noises "$(NOISES)")

build: $(VENV)/installed
	@[ -z "$$(find $(NATIVE) -newer $(VENV)/built 2>&1)" ] || \
	    $(BIN)/python setup.py --quiet build_ext --inplace
	@$(BIN)/python -m compileall -q decoder  # as pip does, for where Python may not
	@touch $(VENV)/built

# pip compiles the extensions as it installs, so they count as built.
$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[test]"
	touch $@ $(VENV)/built

sanitize: $(VENV)/installed
	.ci/sanitize $(BIN)/python $(TESTS)

fuzz: build
	$(BIN)/pip install --quiet atheris
	$(BIN)/python fuzz/limits.py
	$(BIN)/python fuzz/parsers.py build/fuzz --seconds $(FUZZ_SECONDS)

# Nehalem has no AVX, so any such instruction outside its own kernels is a crash.
emulate: build
	qemu-x86_64 -cpu Nehalem $(BIN)/python -m pytest -m kernel $(KERNEL_TESTS)
	.ci/emulate-arm $(BIN)/python $(KERNEL_TESTS)

install-check: build
	$(BIN)/pytest -m install tests/test_install.py

# These skip what is missing: apt install chromium pulseaudio libasound2-plugins libportaudio2
device-check: build
	$(BIN)/pip install --quiet playwright
	$(BIN)/pytest -m device tests/serve tests/cli/test_recording.py

wheel:
	.ci/wheel $(PYTHON)

clean:
	rm -rf build dist decoder/*.egg-info $(VENV)/built
	find decoder -name '*.so' -delete

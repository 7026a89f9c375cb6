# Every target makes its own environment in .venv.
PYTHON ?= python3
BIN := .venv/bin
C_FILES := $(wildcard csrc/*/*.[ch] csrc/*/*/*.[ch])
# What the cffi extensions are built from.
NATIVE := $(filter-out csrc/boards/%,$(C_FILES)) csrc/bindings/extensions.py
# The tests start Python many times. Without bytecode, each start compiles the project again.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal
# CPU time for each fuzzer, and further options of `python -m tests.fuzz`.
FUZZ_SECONDS ?= 600
FUZZ_OPTIONS ?=

.PHONY: demo test test-slow fuzz budget matrix lint format dist clean

demo: .venv/run.stamp .venv/native.stamp
	$(BIN)/cardiorig demo

test: .venv/test.stamp .venv/native.stamp
	$(PYTEST) -m "not slow"

test-slow: .venv/test.stamp .venv/native.stamp
	$(PYTEST) -m slow

fuzz: .venv/run.stamp .venv/native.stamp
	$(BIN)/python -m tests.fuzz --seconds $(FUZZ_SECONDS) $(FUZZ_OPTIONS)

budget: .venv/run.stamp .venv/native.stamp
	$(BIN)/cardiorig cycles --wait-states 0,3 --budget benchmarks/budgets/dct-m4.toml
	$(BIN)/cardiorig cycles --codec beat --wait-states 0 --budget benchmarks/budgets/beat-m4.toml
	$(BIN)/cardiorig cycles --codec keypoints --core m0plus --budget benchmarks/budgets/keypoints-m0plus.toml
	$(BIN)/cardiorig cycles --codec keypoints --method paper --core m0plus \
		--budget benchmarks/budgets/keypoints-paper-m0plus.toml
	$(BIN)/cardiorig cycles --codec lossless --budget benchmarks/budgets/lossless-m4.toml

matrix: .venv/run.stamp .venv/native.stamp
	$(BIN)/python -m benchmarks.matrix

lint: .venv/lint.stamp
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	PATH="$(CURDIR)/$(BIN):$$PATH" sh .ci/lint-c

format: .venv/lint.stamp
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format
	git ls-files -z '*.c' '*.h' | xargs -0 $(BIN)/clang-format -i

dist: .venv/test.stamp
	$(BIN)/python -m build

clean:
	rm -rf .venv build dist cardiorig-demo host/_kernels.* hil/_machine.*

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@ .venv/native.stamp

.venv/test.stamp .venv/lint.stamp: .venv/%.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@ .venv/run.stamp .venv/native.stamp

.venv/native.stamp: $(NATIVE) | .venv/run.stamp
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --editable .
	touch $@

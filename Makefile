PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
IMAGE ?= sample_data/coffee.png
VIDEO ?= sample_data/coffee.mp4
export IMAGE VIDEO
RECIPE ?= referee
DEVICE ?= cpu

.PHONY: bytecode demo test test-browser test-install test-oldest test-training bench bench-quick train table1 table2 tables

demo: $(VENV)/.demo
	mkdir -p results/demo
	$(BIN)/tensor-restore restore sample_data/shaken.jpg -o results/demo/restored.jpg --plot results/demo/plot.png --overwrite
	$(BIN)/tensor-restore blur sample_data/coffee.mp4 -o results/demo/blurred.mp4 --sigma 2 --noise-level 0.01 --overwrite
	$(BIN)/tensor-restore restore results/demo/blurred.mp4 -o results/demo/restored.mp4 --no-record --reference sample_data/coffee.mp4 --overwrite
	$(BIN)/tensor-restore review results/demo -o results/demo/review.html
	@echo "To see before and after, open results/demo/review.html in a browser."

# pip compiles an installed package, but not a clone; and each command would do so anew where Python
# is told to keep no bytecode.
bytecode: $(VENV)/.dev
	$(BIN)/python -m compileall -q tensor_restore

test: bytecode
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/pytest -q -n auto --maxprocesses 4

# It needs Chromium and Firefox on the PATH, or named in CHROMIUM and FIREFOX. Firefox must be newer than 140.
# Playwright 1.66 sends a command that Firefox 157 does not know.
test-browser: $(VENV)/.dev
	$(BIN)/python -m pip install -q playwright==1.58.0
	$(BIN)/pytest -q tests/browser

# WAYS picks from wheel, sdist and git; all three by default.
test-install: $(VENV)/.dev
	$(BIN)/python tests/check_install.py $(WAYS)

test-oldest: $(VENV)/.dev
	$(BIN)/python tests/check_install.py oldest

# PARTS picks from paper, quality, refine, blind, trust, harm, places, uneven, size, video, film, footage, burst, stacks and batch; all by default.
bench: bytecode
	$(BIN)/python -m benchmarks $(PARTS)

bench-quick: bytecode
	$(BIN)/python -m benchmarks --quick $(PARTS)

# RECIPE names a file in training/recipes/, and MINUTES overrules its time. It ships the weights if they score better.
train: $(VENV)/.training
	$(BIN)/python -m training $(RECIPE) --device $(DEVICE) $(if $(MINUTES),--minutes $(MINUTES)) --ship

test-training: $(VENV)/.training
	$(BIN)/pytest -q tests/training

table1: $(VENV)/.demo
	$(BIN)/python -m benchmarks.tables 1 "$$IMAGE"

table2: $(VENV)/.demo
	$(BIN)/python -m benchmarks.tables 2 "$$VIDEO"

tables: table1 table2

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[plot]"
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@

$(VENV)/.training: $(VENV)/.dev
	$(BIN)/python -m pip install -q torch==2.13.0 onnx
	touch $@

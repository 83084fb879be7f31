# Needs Python 3.11 or later and Rust. Everything else is installed into .venv.

PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
RUST := Cargo.toml Cargo.lock $(shell find rust -name '*.rs' -o -name Cargo.toml)

# cargo builds PyO3 for this interpreter, whichever one comes first on the path.
export PYO3_PYTHON := $(CURDIR)/$(BIN)/python
# Builds from a copy of the source use the same compiled dependencies.
export CARGO_TARGET_DIR ?= $(CURDIR)/target

.PHONY: run test lint bench wheel

run: .venv/.package
	$(BIN)/coral run rts79

test: .venv/.package .venv/.dev .venv/.peers
	cargo test --locked --package coral-core
	$(BIN)/pytest --numprocesses auto --dist worksteal

lint: .venv/.package .venv/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest coral_rs._core --mypy-config-file pyproject.toml

# One after another: a benchmark needs the machine to itself.
bench: .venv/.package .venv/.dev .venv/.bench
	set -e; for script in $$(grep -l __main__ benches/*.py); do $(BIN)/python $$script; done

# The wheel is built from the source distribution, which shows that one to be complete. On Linux,
# Zig links it against glibc 2.17, the oldest that Rust supports.
PORTABLE := $(if $(filter Linux,$(shell uname)),--zig --compatibility manylinux2014)
wheel: .venv/.wheel
	PATH="$(CURDIR)/$(BIN):$$PATH" maturin build --release --locked --strip --sdist $(PORTABLE) --out dist

.venv/.pip:
	$(PYTHON) -m venv .venv
	$(INSTALL) 'pip>=25.1'
	touch $@

.venv/.package: pyproject.toml $(RUST) | .venv/.pip
	@echo "Building the Rust extension; the first time takes a few minutes."
	$(INSTALL) --editable .
	touch $@

# The tools, and the packages of the extra `all`, which can be had without building the extension.
EXTRAS := import tomllib; extras = tomllib.load(open("pyproject.toml", "rb"))["project"]\
	["optional-dependencies"]; del extras["all"]; print(*sum(extras.values(), []), sep="\n")
.venv/.dev: pyproject.toml | .venv/.pip
	$(BIN)/python -c '$(EXTRAS)' > .venv/extras.txt
	$(INSTALL) --group dev --requirement .venv/extras.txt
	touch $@

.venv/.peers .venv/.bench .venv/.wheel: .venv/.%: pyproject.toml | .venv/.pip
	$(INSTALL) --group $*
	touch $@

.NOTPARALLEL:

# Each target does its own set-up, in .venv. ARGS goes to the command: make run ARGS=mitdb/117
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run layout layout-tools test lint reproduce proofs mutants clean tools

run: .venv/installed | tools
	$(BIN)/nanoecg run $(ARGS)

layout: layout-tools
	$(BIN)/nanoecg layout $(or $(ARGS),turning-angle -o build/layout)

# What cannot be installed here, `nanoecg layout` names with its install line.
layout-tools: .venv/installed-layout | tools
	-@for tool in qrouter netgen-lvs klayout; do command -v $$tool >/dev/null || lacking="$$lacking $$tool"; done; \
	as_root=$$([ "$$(id -u)" = 0 ] || echo sudo); \
	[ -z "$$lacking" ] || { $$as_root apt-get update -qq && $$as_root env DEBIAN_FRONTEND=noninteractive \
		apt-get install -y -qq --no-install-recommends $$lacking; }
	-@$(BIN)/python -c 'from nanoecg.synth.layout.tools import magic; exit(not magic())' || \
	{ conda=$$(command -v micromamba || command -v mamba || command -v conda) && \
		"$$conda" create -y -q -p "$(CURDIR)/.venv/magic" --override-channels -c conda-forge magic; }

test: .venv/installed-dev | tools
	$(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

# mypy cannot follow setuptools' package-dir, so it gets a link named after the package.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/types && ln -sfn ../.. build/types/nanoecg
	$(BIN)/mypy

reproduce: .venv/installed | tools
	$(BIN)/nanoecg reproduce $(ARGS)

proofs mutants: .venv/installed | tools
	$(BIN)/nanoecg reproduce $@ $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info

tools:
	@command -v g++ >/dev/null || { \
		echo "g++ is not on PATH; install it (Debian or Ubuntu: sudo apt install g++)" >&2; exit 2; }

$(BIN)/python: | tools
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
		echo "nanoecg needs Python 3.11 or later; name one: make PYTHON=python3.11" >&2; exit 2; }
	@$(PYTHON) -m venv .venv || { rm -rf .venv; \
		echo "cannot make .venv (Debian or Ubuntu: sudo apt install python3-venv)" >&2; exit 2; }

.venv/installed: pyproject.toml setup.py | $(BIN)/python
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable .
	touch $@

.venv/installed-layout: pyproject.toml setup.py | $(BIN)/python
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable '.[layout]'
	touch $@ .venv/installed

.venv/installed-dev: pyproject.toml setup.py | $(BIN)/python
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable '.[dev,fpga,layout]'
	touch $@ .venv/installed

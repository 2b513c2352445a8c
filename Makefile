.PHONY: demo test lint typecheck docs

PYTHON ?= python3
VENV ?= .venv
BIN = $(abspath $(VENV))/bin
FOLDERS = analysis cli ensemble experiments model

demo: $(VENV)/.has-product
	"$(BIN)/cgem-uq" demo

# Each core has a worker, so linear algebra must not start threads of its own.
test: $(VENV)/.has-tools
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 PATH="$(BIN):$$PATH" "$(BIN)/pytest" -n 2 --dist worksteal

lint: $(VENV)/.has-tools
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .

# mypy cannot follow package-dir, so it is shown the installed layout through links.
typecheck: $(VENV)/.has-tools
	mkdir -p .mypy_path/cgem_uq
	for folder in $(FOLDERS); do ln -sfn ../../$$folder .mypy_path/cgem_uq/$$folder; done
	cd .mypy_path && MYPYPATH=. "$(BIN)/mypy" --config-file ../pyproject.toml --explicit-package-bases -p cgem_uq

docs: $(VENV)/.has-product
	for name in $$("$(BIN)/python" -c "from cgem_uq.model import MODELS; print(*MODELS)"); do \
		"$(BIN)/cgem-uq" models $$name --markdown > docs/$$name-reference.md; done

$(VENV)/.has-product: pyproject.toml
	test -x "$(BIN)/pip" || $(PYTHON) -m venv "$(VENV)"
	"$(BIN)/pip" install --quiet --editable .
	touch $@

$(VENV)/.has-tools: $(VENV)/.has-product
	"$(BIN)/pip" install --quiet --editable ".[dev]"
	touch $@

.PHONY: test lint typecheck docs

FOLDERS = analysis cli ensemble experiments model

test:
	pytest -n 2

lint:
	ruff check .
	ruff format --check .

# mypy cannot follow package-dir, so it is shown the installed layout through links.
typecheck:
	mkdir -p .mypy_path/cgem_uq
	for folder in $(FOLDERS); do ln -sfn ../../$$folder .mypy_path/cgem_uq/$$folder; done
	cd .mypy_path && MYPYPATH=. mypy --config-file ../pyproject.toml --explicit-package-bases -p cgem_uq

docs:
	for name in cgem; do cgem-uq models $$name --markdown > docs/$$name-reference.md; done

PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/base
	$(BIN)/microstride replay --mass 75

test: .venv/dev
	$(BIN)/python -m pytest -n auto

lint: .venv/dev .venv/stubs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy tools/microstride
	MYPYPATH=.venv/stubs $(BIN)/mypy --cache-dir .mypy_cache/board --no-site-packages --custom-typeshed-dir .venv/stubs \
		boot.py main.py drivers sensing control firmware
	for file in boot.py main.py $$(find drivers sensing control firmware -name '*.py'); do \
		$(BIN)/mpy-cross -march=armv7emdp -o .venv/check.mpy $$file || exit 1; done

.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/dev: .venv/base
	$(BIN)/pip install -q -e '.[dev]'
	touch $@

.venv/stubs: .venv/base
	$(BIN)/pip install -q --upgrade --target $@ 'micropython-stm32-stubs==1.28.*'
	touch $@

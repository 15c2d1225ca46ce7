# `make run` and `make test` set up their own environment. They need Python 3.11+ and Java 17+.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
# Use the Spark and the Python of this environment, whatever else the machine has.
unexport SPARK_HOME PYSPARK_PYTHON PYSPARK_DRIVER_PYTHON

.PHONY: run test lint

run: $(VENV)/installed
	SPARK_LOCAL_IP=127.0.0.1 "$(BIN)/spark-submit" --properties-file conf/spark-laptop.conf \
		jobs/batch.py conf/five-languages.toml --out out/samples --overwrite --quiet
	@for corpus in french:fra german:ger spanish:spa chinese:chi hindi:hin; do \
		echo; echo "$${corpus%:*}"; \
		sed -n '10,12p;82,84p' "data/eng-$${corpus#*:}.txt" | \
			"$(BIN)/ibm1" align "out/samples/$${corpus%:*}/model" - --show || exit; \
	done
	@echo "The reports start at out/samples/index.html"

test: $(VENV)/installed-test
	"$(BIN)/pytest" -n 2 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/installed-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-cache

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv "$(VENV)"

$(VENV)/installed: pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet --editable .
	@touch "$@"

$(VENV)/installed-%: pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet --editable ".[$*]"
	@touch "$@" "$(VENV)/installed"

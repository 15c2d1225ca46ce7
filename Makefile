# `make run` and `make test` set up their own environment. They need Python 3.11+ and Java 17+.
PYTHON ?= python3
VENV ?= .venv
CLUSTER ?= .cluster
TORCH ?= torch==2.13.0
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
# Use the Spark and the Python of this environment, whatever else the machine has.
unexport SPARK_HOME PYSPARK_PYTHON PYSPARK_DRIVER_PYTHON
# The tests start hundreds of Pythons, which would each compile the modules that they import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow test-oldest-libraries test-oldest-spark test-encoder test-hadoop cluster cluster-stop lint

run: $(VENV)/installed
	SPARK_LOCAL_IP=127.0.0.1 "$(BIN)/spark-submit" --properties-file conf/spark-laptop.conf \
		jobs/batch.py conf/five-languages.toml --out out/samples --overwrite --quiet
	"$(BIN)/ibm1" batch conf/five-languages.toml --model hmm --iterations 4 --engine local \
		--out out/samples-hmm --overwrite --quiet
	@for corpus in french:fra german:ger spanish:spa chinese:chi hindi:hin; do \
		for run in "Model 1:samples" "HMM:samples-hmm"; do \
			echo "$${corpus%:*}, $${run%:*}"; \
			sed -n '10,12p' "data/eng-$${corpus#*:}.txt" | \
				"$(BIN)/ibm1" align "out/$${run#*:}/$${corpus%:*}" - --show || exit; \
		done; \
	done
	@echo "For real work use --model hmm. Model 1 is the textbook's, and knows no word order."
	@echo "The reports start at out/samples/index.html and out/samples-hmm/index.html"

test: $(VENV)/installed-test
	"$(BIN)/pytest" -n 2 --dist loadfile --no-loadscope-reorder \
		-m "not (slow or encoder or hadoop or oldest_libraries)"

test-slow: $(VENV)/installed-test
	"$(BIN)/pytest" -n 2 --dist loadfile -m "slow and not (encoder or hadoop)"

# The lower bounds of pyproject.toml. A copy of the package has no kernels, so it compiles its own.
ON_OLDEST := tests/test_dependencies.py tests/cli tests/frame tests/language tests/corpus/test_input.py \
	tests/combinations/test_refusals.py tests/commands/filter tests/commands/phrases tests/commands/stand_in \
	tests/commands/project/test_project_alone.py tests/commands/project/test_project_reading.py \
	tests/commands/sentences/test_formats.py tests/commands/terms/test_forms.py tests/commands/terms/test_checking.py
test-oldest-libraries: $(VENV)/installed-test $(VENV)/oldest/installed
	rm -rf "$(VENV)/oldest/ibm1_spark"
	tar -cf - --exclude=compiled ibm1_spark | tar -xf - -C "$(VENV)/oldest"
	cd "$(VENV)/oldest" && NUMBA_CACHE_DIR=cache "$(BIN)/python" -m ibm1_spark.kernels.every
	PYTHONPATH="$(abspath $(VENV))/oldest" "$(BIN)/pytest" -n 2 --dist loadfile \
		-o "pythonpath=tests benchmarks" \
		-m "not (slow or encoder or hadoop)" $(ON_OLDEST)

$(VENV)/oldest/installed: pyproject.toml | $(VENV)/pyvenv.cfg
	rm -rf "$(@D)"
	"$(BIN)/python" -m pip install --quiet --no-warn-conflicts --target "$(@D)" $$("$(BIN)/python" tests/oldest.py)
	@touch "$@"

# Spark 3.5 goes into a folder of its own, which comes before the environment's pyspark.
test-oldest-spark: $(VENV)/installed-test $(VENV)/spark-3.5
	PYTHONPATH="$(abspath $(VENV))/spark-3.5" "$(BIN)/pytest" -n 2 --dist loadfile -m oldest_spark

$(VENV)/spark-3.5: | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet --no-compile --target "$@" "pyspark==3.5.*"

test-encoder: $(VENV)/installed-test $(VENV)/installed-encoder
	"$(BIN)/pytest" -n 2 --dist loadfile -m encoder

# The tests need only the CPU build of torch. TORCH names the one to install.
$(VENV)/installed-encoder: pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet --no-compile "$(TORCH)" --editable ".[encoder]"
	@touch "$@"

# These three need Maven and micromamba, which fetch the servers.
cluster: $(VENV)/installed
	"$(BIN)/python" -m hadoop_cluster start "$(CLUSTER)"

cluster-stop: $(VENV)/installed
	"$(BIN)/python" -m hadoop_cluster stop "$(CLUSTER)"

test-hadoop: $(VENV)/installed-test $(VENV)/spark-3.5 environment.tar.gz
	"$(BIN)/pytest" -m hadoop

# For a cluster's nodes. It has no PySpark, which would be imported in place of the cluster's own.
# EXTRAS=chinese,encoder adds those extras. Each node unpacks it, which takes long for many files.
UNUSED := site-packages/pip tests include
environment.tar.gz: build/environment/with-$(EXTRAS) $(shell find ibm1_spark -type f -not -name '*.pyc')
	build/environment/bin/python -m pip install --quiet --no-deps --force-reinstall .
	cd build/environment && tar -cf - $(UNUSED:%=--exclude='lib/*/%') * | gzip --fast >../environment.tar.gz
	mv build/environment.tar.gz "$@"

build/environment/with-$(EXTRAS): pyproject.toml
	rm -rf build/environment
	$$($(PYTHON) -c 'import os, sys; print(os.path.realpath(sys.executable))') -m venv build/environment
	build/environment/bin/python -m pip install --quiet ".$(EXTRAS:%=[%])"
	build/environment/bin/python -m pip uninstall --quiet --yes pyspark py4j
	@touch "$@"

lint: $(VENV)/installed-dev node_modules/installed
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-cache
	npm run --silent lint

# Only the linters of the pages' scripts need Node.js.
node_modules/installed: package.json
	npm install --silent --no-audit --no-fund --ignore-scripts
	@touch "$@"

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv "$(VENV)"

$(VENV)/installed: pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet --editable .
	@touch "$@"

$(VENV)/installed-%: pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet --editable ".[$*]"
	@touch "$@" "$(VENV)/installed"

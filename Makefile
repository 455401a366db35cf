# `make` builds tailgauge and writes the report; `make test` runs the tests.

TAILGAUGE := target/release/tailgauge
PYTHON_TOOLS := scripts/python-tools

.PHONY: report build wheel notebooks test test-python lint bench test-browser test-octave test-latex test-slurm \
	test-install test-semver fuzz m4 python-package

report: build
	$(TAILGAUGE) report

build: m4
	cargo build --release --locked

wheel: m4
	scripts/build-wheel

# The tests, the notebooks and the benchmark use the wheel itself.
python-package: wheel
	$(PYTHON_TOOLS) pip install --quiet --disable-pip-version-check --force-reinstall --no-deps dist/tailgauge-*.whl

notebooks: python-package
	$(PYTHON_TOOLS) python scripts/run-notebooks.py python/notebooks target/notebooks

# The tests of external solvers run the Python examples.
test: m4
	@scripts/need python3 python3
	cargo test --release --locked
	$(MAKE) test-python

test-python: python-package
	$(PYTHON_TOOLS) pytest python/tests
	$(PYTHON_TOOLS) stubtest --mypy-config-file scripts/mypy.ini tailgauge

lint: m4
	cargo fmt --check
	cargo clippy --workspace --all-targets --locked -- -D warnings
	scripts/check-features
	scripts/lint-scripts

bench: build python-package
	benches/run $(TAILGAUGE)
	$(PYTHON_TOOLS) python benches/traces.py $(TAILGAUGE)
	$(PYTHON_TOOLS) python benches/python_calls.py

test-browser: build
	scripts/check-explorer $(TAILGAUGE)

test-octave: build
	scripts/check-octave $(TAILGAUGE)

test-latex: report
	scripts/check-latex reports

test-slurm: build
	scripts/check-slurm $(TAILGAUGE)

test-install: wheel
	scripts/check-install
	scripts/check-python-install

test-semver: m4
	scripts/check-semver

fuzz: m4
	scripts/fuzz

# GMP, which holds the exact and high-precision numbers, needs it to build.
m4:
	@scripts/need m4 m4

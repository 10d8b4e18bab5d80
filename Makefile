# Every target installs what it lacks. All use the release profile, so the dependencies are built once.
GRIDODDS := $(or $(CARGO_TARGET_DIR),target)/release/gridodds
VENV := .venv
BENCH_VENV := .venv-bench
WHEEL_VENV := .venv-wheel
FUZZ_SECONDS := 300
# Conformance tests run when GRIDODDS_SHARED names the folder of public test data.
TEST_FLAGS := $(if $(GRIDODDS_SHARED),--include-ignored)

.PHONY: demo build install wheel test test-rust test-python notebooks test-slurm test-long fuzz lint bench
.PHONY: test-installs test-install-crate test-install-git test-install-wheel

demo: build
	$(GRIDODDS) run scenario_defs/north_dakota.toml --out out/north_dakota --overwrite
	$(GRIDODDS) run scenario_defs/north_dakota_hourly.toml --out out/north_dakota_hourly --overwrite
	$(GRIDODDS) run scenario_defs/feeder33.toml --out out/feeder33 --overwrite --detail 20

build:
	scripts/need build
	cargo build --release --locked

install:
	scripts/need build
	cargo install --locked --path .

wheel: $(WHEEL_VENV)/ready
	scripts/need build
	rm -f dist/gridodds-*.whl
	$(WHEEL_VENV)/bin/maturin build --release --out dist

test: test-rust test-python notebooks

test-rust: build
	cargo test --release --locked --no-fail-fast -- $(TEST_FLAGS)

# Opens the Parquet in pandas, Polars and DuckDB, and the reports in a browser.
test-python: build $(VENV)/ready
	scripts/need browser
	GRIDODDS=$(abspath $(GRIDODDS)) $(VENV)/bin/pytest tests/python --ignore tests/python/test_notebooks.py

notebooks: build $(VENV)/ready
	GRIDODDS=$(abspath $(GRIDODDS)) $(VENV)/bin/pytest tests/python/test_notebooks.py

# Starts a private one-node Slurm, runs campaigns on it, and stops it.
test-slurm: build $(VENV)/ready
	scripts/need slurm
	PYTHON=$(abspath $(VENV))/bin/python scripts/test-slurm $(abspath $(GRIDODDS))

# 200 kills, and 25 times the random systems and mangled files.
test-long: build
	GRIDODDS_EFFORT=25 cargo test --release --locked -- killed_at_random dispatch::tests no_mangled

# Each installs outside the checkout, and runs a campaign in an empty folder. The first two share a cold build.
test-installs: test-install-crate test-install-git test-install-wheel

test-install-crate test-install-git: test-install-%:
	scripts/need build
	scripts/test-install $*

test-install-wheel: wheel
	scripts/test-install wheel dist/gridodds-*.whl

fuzz:
	scripts/need build
	scripts/fuzz $(FUZZ_SECONDS)

lint: $(VENV)/ready
	scripts/need build
	cargo fmt --check
	cargo clippy --release --locked --all-targets -- -D warnings
	cargo fmt --check --manifest-path .fuzz/Cargo.toml
	cargo clippy --locked --manifest-path .fuzz/Cargo.toml -- -D warnings
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy --strict --ignore-missing-imports benches/compare

bench: build $(BENCH_VENV)/ready
	$(BENCH_VENV)/bin/python -m benches.compare --binary $(GRIDODDS)

$(VENV)/ready: requirements-dev.txt
$(BENCH_VENV)/ready: benches/compare/requirements.txt
$(VENV)/ready $(BENCH_VENV)/ready:
	scripts/need python
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check -r $^
	touch $@

$(WHEEL_VENV)/ready: pyproject.toml
	scripts/need python
	python3 -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check 'maturin>=1.16,<2'
	touch $@

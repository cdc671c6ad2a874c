VENV := .venv
BIN := $(VENV)/bin
BROKER_PACKAGES := java maven mosquitto openssl

# Tests and benchmarks start `haltmon` by name.
export PATH := $(abspath $(BIN)):$(PATH)

.DEFAULT_GOAL := help
.PHONY: help demo test lint floors lock brokers bench chaos fuzz dashboards schemas up down
.NOTPARALLEL:

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "make %-11s %s\n", $$1, $$2}' Makefile

demo: $(VENV)/.installed ## Run the daemon on a bundled scenario; needs only Python
	$(BIN)/haltmon demo $(ARGS)

test: lint ## Run the static checks and the tests; ARGS go to pytest
	@scripts/system-packages.sh --optional
	$(BIN)/pytest -n 3 --dist loadgroup $(ARGS)

lint: $(VENV)/.installed-dev ## Run the static checks alone
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/oxlint --deny-warnings monitor/web

floors: $(VENV)/.installed-dev ## Test with the lowest versions that pyproject.toml allows
	@scripts/system-packages.sh --optional mosquitto
	scripts/floors.sh $(ARGS)

lock: $(VENV)/.installed-dev ## Write requirements.lock for the image; ARGS=--upgrade renews it
	scripts/lock.sh $(ARGS)

brokers: $(VENV)/.installed ## Run Kafka on 9092 (KAFKA_PORT) and Mosquitto on 1883 (MQTT_PORT)
	@scripts/system-packages.sh $(BROKER_PACKAGES)
	@exec $(BIN)/python -m tests.services

bench: $(VENV)/.installed-bench ## Run the benchmarks and write build/bench.json
	@scripts/system-packages.sh $(BROKER_PACKAGES)
	$(BIN)/python -m benchmarks $(ARGS)

chaos: $(VENV)/.installed-dev ## Run the daemon under injected failures
	@scripts/system-packages.sh $(BROKER_PACKAGES)
	$(BIN)/python -m tests.chaos $(ARGS)

fuzz: $(VENV)/.installed-dev ## Run the randomised tests at length
	$(BIN)/python -m tests.fuzz $(ARGS)

dashboards: $(VENV)/.installed-dev ## Regenerate the Grafana dashboards
	$(BIN)/python -m deploy.grafana.generate

schemas: $(VENV)/.installed-dev ## Regenerate the JSON Schemas and the AsyncAPI description
	$(BIN)/python -m deploy.schemas.generate

up: ## Start the Compose stack, with Prometheus and Grafana; needs only Docker
	@scripts/stack.sh up $(ARGS)

down: ## Stop the Compose stack; ARGS=--volumes deletes its data too
	@scripts/stack.sh down $(ARGS)

$(VENV)/.installed: pyproject.toml
	@scripts/venv.sh $(VENV) .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml
	@scripts/venv.sh $(VENV) '.[dev]'
	@touch $(VENV)/.installed $@

$(VENV)/.installed-bench: pyproject.toml
	@scripts/venv.sh $(VENV) '.[dev,bench]'
	@touch $(VENV)/.installed $(VENV)/.installed-dev $@

PYTHON ?= python3
TASKS := run test setup lint test-lowest test-wine benchmark

.PHONY: $(TASKS)
$(TASKS):
	@$(PYTHON) make.py $@

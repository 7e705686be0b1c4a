# Every target sets up what it needs. BLENDER=5.2 runs it on that series instead.
BLENDER ?= 4.5
VENV := $(if $(filter 4.5,$(BLENDER)),.venv,.venv-$(BLENDER))
PYTHON := $(VENV)/bin/python
READY := $(VENV)/.ready
# The real program, for test-blender and test-window.
PROGRAM ?= blender
# The surveys that tools/gallery.txt names.
DATA ?= ../shared/data

.PHONY: setup demo test test-blender test-install test-slurm test-window lint zip bench gallery

setup: $(READY)

$(READY): pyproject.toml tools/setup.sh
	bash tools/setup.sh $(VENV) $(BLENDER)
	touch $@

demo: $(READY)
	$(PYTHON) -m terralapse demo -o out/demo.mp4

test: $(READY)
	$(PYTHON) -m pytest -n 2 $(TESTS)

test-blender: $(READY)
	$(PYTHON) tools/test_in_blender.py "$(PROGRAM)"

test-install: $(READY)
	$(PYTHON) tools/build_zips.py --platform linux-x64
	$(PYTHON) tools/try_installs.py

test-window: $(READY)
	$(PYTHON) tools/build_zips.py --platform linux-x64
	$(PYTHON) tools/try_window.py "$(PROGRAM)"

test-slurm: $(READY)
	$(PYTHON) tools/try_slurm.py

# mypy takes a package's name from its folder, so it is shown the checkout under the right one.
lint: $(READY)
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	ln -sfn "$(CURDIR)" $(VENV)/terralapse
	cd $(VENV) && bin/python -m mypy --config-file terralapse/pyproject.toml -p terralapse

gallery: $(READY)
	$(PYTHON) tools/gallery.py $(DATA)

zip: $(READY)
	$(PYTHON) tools/build_zips.py

bench: $(READY)
	$(PYTHON) -m pip install --quiet --editable ".[bench]"
ifdef FILES
	$(PYTHON) benchmarks/peers.py $(FILES)
else
	for name in peers morph importing fractal fit osm look changes place scaling; do $(PYTHON) benchmarks/$$name.py || exit; done
endif

"""Add OpenStreetMap, through the command; and its solver beside scipy's HiGHS."""

import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import peak_gigabytes, real_data, run, timed
from scipy import optimize, sparse

from terralapse.batch.main import main
from terralapse.core.base.arrays import Array
from terralapse.core.osm import connector_heights, quadratic_program

PATIENCE = 300  # seconds, after which HiGHS is stopped
KREMS = "dems/N48E015.hgt", "osm/krems.osm.gz"
MONACO = "dems/N43E007.hgt", "osm/monaco_2016.osm.pbf"


def town(dem: Path, extract: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        seconds = timed(lambda: main(["osm", str(dem), "--osm", str(extract), "-o", f"{folder}/a.blend"]))
    return f"osm {extract.name}: {seconds:.1f} s, {peak_gigabytes():.2f} GB"


def generated(blocks: int) -> str:
    """A square town with a house in every block."""
    nodes: list[str] = []
    ways: list[str] = []
    side = blocks + 1

    def way(corners: list[tuple[float, float]], ids: list[int], tag: str) -> None:
        nodes.extend(
            f'<node id="{n}" lon="{15.3 + x / 900}" lat="{48.3 + y / 1300}"/>'
            for n, (x, y) in zip(ids, corners, strict=True)
        )
        ways.append(f'<way id="{len(ways) + 1}">' + "".join(f'<nd ref="{n}"/>' for n in ids) + f"<tag {tag}/></way>")

    for x, y in np.ndindex(blocks, blocks):
        street, house = (
            [(x + 1, y), (x, y), (x, y + 1)],
            [(x + a, y + b) for a, b in ((0.3, 0.3), (0.5, 0.3), (0.5, 0.45), (0.3, 0.45), (0.3, 0.3))],
        )
        way([*street], [1 + a * side + b for a, b in street], 'k="highway" v="residential"')
        way(house, [-(1 + 4 * (x * side + y) + corner % 4) for corner in range(5)], 'k="building" v="yes"')
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{blocks**2}_blocks.osm")
        path.write_text(f"<osm>{''.join(nodes + ways)}</osm>")
        return town(real_data(KREMS[0]), path)


def linear(
    start: Array, objectives: list[quadratic_program.Objective], rules: list[quadratic_program.SoftConstraint]
) -> None:
    """The same problem with absolute misses in place of squared ones, as the thesis has it."""
    objective_rows, (values, weights) = quadratic_program.stack_rows(objectives, len(start), "value", "weight")
    constraint_rows, (low, high, costs) = quadratic_program.stack_rows(rules, len(start), "low", "high", "cost")
    rows, slack = sparse.vstack([objective_rows, constraint_rows], "csr"), sparse.eye_array(len(values) + len(costs))
    limits = np.concatenate([values, high, -values, -low]) - np.append(rows @ start, -rows @ start)
    kept, free = np.isfinite(limits), np.r_[np.full(len(start), -np.inf), np.zeros(slack.shape[0])]
    both = sparse.block_array([[rows, -slack], [-rows, -slack]], format="csr")[kept]
    optimize.linprog(
        np.r_[0 * start, weights, costs],
        both,
        limits[kept],
        bounds=np.c_[free, np.full(len(free), np.inf)],
        options={"time_limit": PATIENCE},
    )


def solvers() -> str:
    told = []

    def both(
        start: Array, objectives: list[quadratic_program.Objective], rules: list[quadratic_program.SoftConstraint]
    ) -> Array:
        began, found = time.perf_counter(), quadratic_program.solve_program(start, objectives, rules)
        ours = time.perf_counter() - began
        theirs = timed(lambda: linear(start, objectives, rules))
        told.append(f"solving {len(start):,} heights: PIQP {ours:.1f} s, HiGHS {theirs:.1f} s")
        return found

    connector_heights.solve_program = both
    town(*map(real_data, KREMS))
    return told[0]


if __name__ == "__main__":
    cases = {
        "krems": lambda: town(*map(real_data, KREMS)),
        "monaco": lambda: town(*map(real_data, MONACO)),
        "small": lambda: generated(20),
        "tenfold": lambda: generated(63),
        "solvers": solvers,
    }
    run(cases, __doc__)

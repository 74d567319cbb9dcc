"""Small networks, and slow, obvious ways to score them."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pyproj
from scipy import optimize

from planner.model.catalogue import Catalogue
from planner.model.coverage import Coverage
from planner.model.scenario import Scenario
from planner.model.sites import Sites
from planner.placement.problem import Problem

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
GEOD = pyproj.Geod(ellps="WGS84")


def sites_at(metres, centre=(13.3, 52.5), **more):
    """Sites at (east, north) offsets from a centre."""
    east, north = np.array(metres, float).T
    lon, lat, _ = GEOD.fwd(
        [centre[0]] * len(east),
        [centre[1]] * len(east),
        np.degrees(np.arctan2(east, north)).tolist(),
        np.hypot(east, north).tolist(),
    )
    return Sites([f"s{k}" for k in range(len(east))], lon, lat, **more)


def town(count=30, seed=0, **changes):
    sites = sites_at(np.random.default_rng(seed).uniform(-500, 500, (count, 2)))
    usual = {"catalogue": Catalogue.zipf(200), "radius_m": 200, "capacity": 5, "effort": 0.05}
    return Scenario(sites, **(usual | changes))


def random_problem(seed, chunks=1, sized=False, most_sites=5):
    rng = np.random.default_rng(seed)
    sites, files = int(rng.integers(2, most_sites + 1)), int(rng.integers(2, 8))
    patches = [np.flatnonzero(rng.random(sites) < 0.45).tolist() for _ in range(2 * sites)]
    popularity = np.sort(rng.pareto(1.5, files) + 0.05)[::-1]
    sizes = rng.integers(1, 9, files) if sized else None
    capacities = rng.integers(0, 13 if sized else 2 * chunks + 2, sites)
    capacities[0] = max(capacities[0], 8 if sized else chunks)
    coverage = Coverage.of(sites, patches, rng.random(len(patches)) + 0.05)
    return Problem(coverage, popularity / popularity.sum(), capacities, sizes, chunks)


def table_of(plan, files):
    table = np.zeros((plan.sites, files), int)
    site, file, chunks = plan.entries()
    np.add.at(table, (site, file), chunks)
    return table


def patches_of(coverage):
    return np.split(coverage.sites, coverage.offsets[1:-1])


def slow_miss(problem, table):
    return sum(
        weight * problem.popularity[table[near].sum(axis=0) < problem.chunks].sum()
        for near, weight in zip(patches_of(problem.coverage), problem.coverage.weights, strict=True)
    )


def exact_miss(problem, budget=None):
    """The optimum as an integer programme over chunks stored and files served."""
    sites, files = len(problem.capacities), len(problem.popularity)
    patches = patches_of(problem.coverage)
    sizes = np.ones(files) if problem.sizes is None else problem.sizes
    reach = np.array([np.isin(np.arange(sites), near) for near in patches], float)
    served = len(patches) * files
    load = np.hstack([np.kron(np.eye(sites), sizes), np.zeros((sites, served))])
    enough = np.hstack([-np.kron(reach, np.eye(files)), problem.chunks * np.eye(served)])
    gain = np.outer(problem.coverage.weights, problem.popularity).ravel()
    solution = optimize.milp(
        np.concatenate([np.zeros(sites * files), -1e4 * gain]),
        integrality=1,
        bounds=optimize.Bounds(0, [problem.chunks] * (sites * files) + [1] * served),
        constraints=[
            optimize.LinearConstraint(load, ub=problem.capacities),
            optimize.LinearConstraint(enough, ub=0),
            optimize.LinearConstraint(load.sum(axis=0), ub=np.inf if budget is None else budget),
        ],
        options={"mip_rel_gap": 0},
    )
    return slow_miss(problem, np.rint(solution.x[: sites * files]).reshape(sites, files))


@contextmanager
def serving(answer):
    """An HTTP server on loopback: its address, and the (path, headers) that it was asked for."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append((self.path, self.headers))
            status, body = answer(self.path)
            with suppress(OSError):
                self.send_response(status)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=[0.02])
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", requests
        finally:
            server.shutdown()
            thread.join()

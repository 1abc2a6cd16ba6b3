"""The paper's claims."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space

import dalrap_ros as dr
from dalrap_ros.agent.agent import Agent
from dalrap_ros.problem.network.graph import Phase
from dalrap_ros.simulation.continuous import Flow
from dalrap_ros.simulation.lockstep import LockStep
from dalrap_ros.simulation.matrices import Wiring, shares

from ..cases import SIX, UNBOUNDED_X, Cosh, tuned, with_unit

PAPER = SIX.without_limits()


def laplacian(scenario):
    wiring = Wiring(scenario)
    return wiring.laplacian(wiring.weights).toarray()


def convex_problem(seed, flat=False, quadratic=False):
    rng = np.random.default_rng(seed)

    def cost():
        a, b = rng.uniform(0.2, 1), rng.uniform(-2, 2)
        band = dr.Deadband(a, b - 4, b + 4, 1)
        others = [band, Cosh(1 + a), dr.Polynomial((0.01, 0, a, b, 0)), dr.Exponential(a, 0.5, -1)]
        return band if flat else dr.Quadratic(a, b) if quadratic else others[rng.integers(4)]

    units = [dr.Unit(f'u{i}', cost(), load=i % 2) for i in range(rng.integers(3, 7))]
    graph = dr.Graph('erdos_renyi', seed)
    return tuned(dr.Scenario(units, rng.uniform(3, 8), graph=graph), rho=rng.uniform(0.1, 0.9))


@pytest.mark.slow
def test_the_command_writes_the_figures_and_the_known_settling_times(dalrap, tmp_path):
    assert dalrap('paper', '-o', 'out').status == 0
    names = {'fig1.png', 'fig2a.png', 'fig2b.png', 'fig3.png', 'central.png', 'settling.md'}
    assert {path.name for path in (tmp_path / 'out').iterdir()} == names
    rows = (tmp_path / 'out/settling.md').read_text().splitlines()[2:]
    table = [list(map(float, row.split('|')[2:5])) for row in rows]
    known = [[258.1, 82, 674], [16.8, 5, 916], [255.2, 81, 591]]
    assert np.array(table[:3]) == pytest.approx(np.array(known), rel=0.02)
    assert table[4][0] < table[3][0] / 10


@pytest.mark.parametrize('seed', range(12))
def test_theorem_5_1_rest_at_a_kkt_point_and_a_falling_lyapunov_function(seed):
    scenario = convex_problem(seed, flat=seed % 3 == 0)
    rho, optimum, count = scenario.algorithm.rho, scenario.optimum(), len(scenario.agents)
    states = Flow(scenario, 'distributed').advance(np.linspace(0, 1500, 15001)[1:])
    v, y, x = states[:, 0], states[:, 1], states[:, 2]
    assert abs(states[-1] - states[-200]).max() < 1e-6
    slopes = [
        unit.cost.derivative(value) for unit, value in zip(scenario.agents, x[-1], strict=True)
    ]
    assert abs(slopes + y[-1]).max() < 1e-6
    assert np.ptp(y[-1]) < 1e-6
    assert x[-1].sum() == pytest.approx(scenario.total)
    assert optimum.distance(x[-1]) < 1e-5
    assert seed % 3 or abs(x[-1] - optimum.x).max() > 1e-3  # another of many optima

    basis = null_space(np.ones((1, count)))
    u, z = (v - (optimum.x - shares(scenario))) @ basis, (y + optimum.price) @ basis
    z1, chi = (y + optimum.price).sum(axis=1) / count**0.5, x - optimum.x
    inverse = np.linalg.inv(basis.T @ laplacian(scenario) @ basis)
    squares = (u @ inverse * u) + (1 - rho) * z**2 + rho * (z + u) ** 2
    lyapunov = (squares.sum(axis=1) + z1**2 + (chi**2).sum(axis=1)) / 2
    assert np.diff(lyapunov).max() <= 1e-8 * lyapunov[0]


@pytest.mark.parametrize('seed', range(6))
def test_proposition_5_1_the_decay_is_that_of_the_slowest_mode(seed):
    scenario = convex_problem(seed, quadratic=True) if seed else PAPER
    rho, count, coupling = scenario.algorithm.rho, len(scenario.agents), laplacian(scenario)
    one, hessian = np.eye(count), np.diag([2 * unit.cost.a for unit in scenario.agents])
    matrix = np.block(
        [
            [0 * one, coupling, 0 * one],
            [-one, -coupling, one],
            [rho * one, -one, -hessian - rho * one],
        ]
    )
    slowest = -np.sort(np.linalg.eigvals(matrix).real)[-2]  # the last is the constant sum of v
    optimum = scenario.optimum()
    rest = np.stack([optimum.x - shares(scenario), np.full(count, -optimum.price), optimum.x])
    # Modes that are nearly as slow take long to fade. The system is linear, so the error can
    # be scaled up again after each stretch, and followed far past the integrator's precision.
    flow, shrinkage = Flow(scenario, 'distributed'), []
    for stretch in range(1, 25):
        error = flow.state - rest
        error[0] -= error[0].mean()
        flow.state = rest + error / np.linalg.norm(error)
        flow.advance(np.array([stretch * 5 / slowest]))
        shrinkage.append(-np.log(np.linalg.norm(flow.state - rest)))
    assert np.mean(shrinkage[8:]) / (5 / slowest) == pytest.approx(slowest, rel=0.02)


@pytest.mark.parametrize('dynamics', ['distributed', 'lockstep', 'live'])
def test_lemma_5_1_switching_among_connected_graphs(dynamics):
    fixed = convex_problem(2, quadratic=True)
    phases = [Phase(0.7, dr.Graph(kind).edges(fixed.names)) for kind in ('path', 'star', 'ring')]
    switching = dr.simulate(replace(fixed, graph=None, schedule=phases), dynamics=dynamics)
    assert switching.converged
    assert switching.x == pytest.approx(dr.solve(fixed).x, abs=1e-5)
    first = dr.simulate(replace(fixed, graph=dr.Graph('path')), dynamics=dynamics)
    assert abs(switching.history.x[45] - first.history.x[45]).max() > 1e-9


def in_lock_step(scenario, steps):
    fleet = LockStep(scenario)
    for _ in range(steps):
        fleet.advance()
    return fleet.x


def live(scenario, steps):
    """Tick real agents together. They stand still until each link has been answered."""
    agents = [Agent(scenario, name, i) for i, name in enumerate(scenario.names, 1)]
    while steps:
        beats = [agent.tick(0.02).heartbeat for agent in agents]
        steps -= agents[0].x != 0
        for sender, beat in zip(agents, beats, strict=True):
            for agent in agents:
                agent.hear_y(sender.name, sender.y)
                if beat is not None:
                    agent.hear(beat)
    return np.array([agent.x for agent in agents])


@pytest.mark.parametrize('stepper', [in_lock_step, live])
def test_the_step_with_unit_gains_tends_to_equation_9(stepper):
    exact = Flow(PAPER, 'distributed').advance(np.array([5.0]))[0, 2]
    errors = [
        abs(stepper(tuned(PAPER, gains='paper', step=h), round(5 / h)) - exact).max()
        for h in (0.1, 0.01, 0.001)
    ]
    assert errors[1] < errors[0] / 7
    assert errors[2] < min(errors[1] / 7, 0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    'dynamics', ['distributed', 'saddle_point', 'augmented', 'yi', 'lockstep', 'live']
)
def test_either_way_of_sharing_out_the_demand_gives_the_optimum(dynamics):
    to_one = replace(
        PAPER, demand=0, agents=[replace(PAPER.agents[0], load=600), *PAPER.agents[1:]]
    )
    for scenario in (PAPER, to_one):
        result = dr.simulate(scenario, dynamics=dynamics)
        assert result.converged
        assert result.x == pytest.approx(UNBOUNDED_X, abs=1e-3)


@pytest.mark.parametrize('dynamics', ['distributed', 'lockstep'])
@pytest.mark.parametrize('epsilon', [1, 1e-3])
def test_the_penalty_keeps_within_epsilon_of_the_limits(dynamics, epsilon):
    result = dr.simulate(tuned(SIX, limits='penalty', epsilon=epsilon), dynamics=dynamics)
    assert result.converged
    assert (
        0 < max(abs(u.clip(x) - x) for u, x in zip(SIX.agents, result.x, strict=True)) <= epsilon
    )


def test_the_printed_equations_refuse_exact_limits_and_a_short_run_is_not_converged():
    with pytest.raises(dr.InputError, match='have no limits'):
        dr.simulate(SIX, dynamics='distributed')
    kinked = with_unit(PAPER, 'gen_4', cost=dr.PiecewiseLinear(((0, 0), (1, 1), (2, 99))))
    with pytest.raises(dr.InputError, match="'gen_4' has kinks"):
        dr.simulate(kinked, dynamics='distributed')
    assert not dr.simulate(PAPER, dynamics='distributed', duration=300).converged

"""A term that cannot work is refused, or ends the run, with one message that names it."""

import sys
import textwrap

import numpy as np
import pytest
import support
from astropy import units
from own_terms.push import Push
from solver_support import (
    run_to,
    simulate,
)

import mpisgi

SMALL = {"grid.cells": 32, "time.end": "500 yr"}


def term(**members):
    return type("Odd", (mpisgi.Term,), {"acts_on": "dust", **members})()


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (Push(), "must be a list"),
        ([Push], r"Give an instance: Push\(\)"),
        ([np.sin], "no mpisgi.Term"),
        ([Push(), Push()], "two terms are called Push"),
        ([term()], "Odd does nothing"),
        ([term(acts_on="pebbles", torque=lambda *_: 0)], "Odd has acts_on = 'pebbles'"),
        ([term(accelaration=lambda *_: 0, torque=lambda *_: 0)], "Did you mean acceleration"),
        ([term(fields=[mpisgi.CellField("sigma")])], "Odd cannot call a field 'sigma'"),
        ([term(fields=[mpisgi.CellField("ice", lambda r: r[1:])])], "Odd cannot start its field ice"),
    ],
)
def test_a_term_that_cannot_work_is_refused(terms, message):
    with pytest.raises(mpisgi.InputError, match=message):
        simulate(terms=terms, grid__cells=32)


@pytest.mark.parametrize("method", ["acceleration", "torque", "mass_source", "longest_step"])
@pytest.mark.parametrize(
    ("result", "message"),
    [
        (lambda r: np.where(r > 99.9, np.nan, 1e-9 + r * 0), r"returned NaN at r = 10\d"),
        (lambda r: r[:-1], "returned an array of shape"),
        (lambda r: r[:1], "returned an array of shape"),
        (lambda r: None, "returned None"),
        (lambda r: r * units.au, "returned a quantity"),
        (lambda r: r * 1j, "returned ndarray of complex"),
        (lambda r: {}["key"], r"raised KeyError: 'key' \(test_term_faults.py, line \d+\)"),
    ],
)
def test_a_bad_result_in_mid_run_names_the_term_and_its_method(method, result, message):
    def later(self, places, time):
        return result(places.r) if time > 100 else 1e9 if method == "longest_step" else 0.0

    with pytest.raises(
        mpisgi.SimulationError, match=rf"the term Odd failed on the dust .* its {method} {message}"
    ):
        run_to(simulate(terms=[term(**{method: later})], grid__cells=32, perturbation__kind="none"), 500)


def test_a_restart_needs_the_run_s_terms_and_a_refusal_changes_nothing(tmp_path):
    options = {"out": tmp_path, "set": SMALL, "quiet": True}
    mpisgi.run("ring-benchmark", terms=[Push()], max_steps=3, **options)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    with pytest.raises(mpisgi.InputError, match="made with the term Push, and this restart has no terms"):
        mpisgi.run("ring-benchmark", restart=True, **options)
    assert {path: path.read_bytes() for path in before} == before
    run = mpisgi.run("ring-benchmark", terms=[Push()], restart=True, **options)
    assert (run.status, list(run.terms)) == ("finished", ["Push"])


def test_a_term_that_raises_on_one_rank_ends_all_with_one_message(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        textwrap.dedent("""
        import mpisgi

        class Fragile(mpisgi.Term):
            acts_on = "gas"

            def torque(self, nodes, time):
                if time > 100 and nodes.r[-1] > 139:
                    raise ValueError("too far out")
                return 0.0

        mpisgi.run("ring-benchmark", "out", terms=[Fragile()], quiet=True)
        """)
    )
    result = support.mpirun(3, sys.executable, script, cwd=tmp_path)
    assert result.returncode != 0
    assert result.stderr.count("the term Fragile failed") == 1, result.stderr
    assert "ValueError: too far out (script.py, line 9)" in result.stderr

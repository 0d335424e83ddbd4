"""The examples of docs/own-physics.md run as they are printed, and do what the page says."""

import re

import numpy as np
import pytest
import support

import mpisgi


def test_the_examples_run_and_do_what_they_say(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (support.ROOT / "docs/own-physics.md").read_text()
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)

    plain = mpisgi.run("drifting", set=names["small"], quiet=True)[-1].dust
    pushed, gap, icy = (mpisgi.open(f"runs/{name}")[-1] for name in ("pushed", "gap", "icy"))
    # Between 100 and 140 au, where the epicycles that the push starts cancel, it slows the drift by
    # a t_s / ((1 + eps)^2 + St^2), with St = 0.3 and eps = 0.1. At 120 au, Omega r = 0.574 au/yr.
    r = np.linspace(100, 140, 200)
    gain = np.subtract(*(np.interp(r, dust.values("r"), dust.values("v_r")) for dust in (pushed.dust, plain)))
    assert gain.mean() == pytest.approx(1e-3 * 0.574 * 0.3 / (1.1**2 + 0.3**2), rel=0.05)
    assert (gap.gas.sigma / gap.gas.sigma0).min() < 0.8
    # Ice and rock start equal, and in 5000 yr the ice falls to exp(-2.5) of the rock.
    assert icy.dust.values("ice")[[0, -1]] == pytest.approx([1 / (1 + np.exp(2.5)), 0.5])

    hot = names["flaring"].snapshot().gas
    assert hot.values("temperature") == pytest.approx(2 * 124.4 / np.sqrt(hot.values("centers")), rel=0.01)
    free = mpisgi.Simulation(names["layer"])
    free.integrate(1000)
    slow, fast = (
        np.interp(50, dust.values("r"), dust.values("v_r"))
        for dust in (names["slowed"].snapshot().dust, free.snapshot().dust)
    )
    # At St / alpha = 500, the layer is 22.9 times as thin as the gas.
    assert slow / fast == pytest.approx((1.02 / (1 + 0.02 * 22.9)) ** 2, rel=0.03)

import shutil
import subprocess

import pytest

from tests.support.cells import ROOT

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool: apt-get install prometheus"),
]


@pytest.mark.parametrize(
    "arguments", ["check config deploy/prometheus/prometheus.yml", "test rules tests/deploy/alert_cases.yml"]
)
def test_the_example_is_valid_and_each_alert_fires_only_on_its_trouble(arguments):
    result = subprocess.run(["promtool", *arguments.split()], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr

from structlog.testing import capture_logs

from support.instances import policy_of
from taktd.daemon.planning.model_check import sound_models
from taktd.policies.fix.learned import FIXER


def test_a_file_that_goes_bad_is_logged_once_and_its_sound_content_is_passed_on(tmp_path):
    path, sound, policy = tmp_path / "mine.onnx", FIXER.shipped.read_bytes(), policy_of("fix.model=mine")
    with capture_logs() as logs:
        for content in (sound, sound[:999], sound[:999]):
            path.write_bytes(content)
            assert sound_models(policy, tmp_path) == {("fixer", path): sound}
    assert [(line["event"], line["serving"]) for line in logs] == [
        ("a model is refused", "its last sound version")
    ]

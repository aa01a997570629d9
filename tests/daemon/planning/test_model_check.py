import pytest
from structlog.testing import capture_logs

from support.instances import policy_of
from taktd.daemon.planning.model_check import refusal_of, sound_models
from taktd.daemon.shop.shop import Defaults, Shop
from taktd.policies.fix.learned import FIXER
from taktd.schemas.decoding import to_event


def test_a_file_that_goes_bad_is_logged_once_and_its_sound_content_is_passed_on(tmp_path):
    path, sound, policy = tmp_path / "mine.onnx", FIXER.shipped.read_bytes(), policy_of("fix.model=mine")
    with capture_logs() as logs:
        for content in (sound, sound[:999], sound[:999]):
            path.write_bytes(content)
            assert sound_models(policy, tmp_path) == {("fixer", path): sound}
    assert [(line["event"], line["serving"]) for line in logs] == [
        ("a model is refused", "its last sound version")
    ]


@pytest.mark.parametrize("key", ["neural", "fix", "select"])
def test_a_model_that_has_gone_blocks_only_a_change_that_names_it_anew(key, tmp_path):
    shop = Shop("cell", Defaults(policy_of(f"{key}.model=gone"), models=tmp_path))
    unrelated, renamed = (
        to_event({"type": "policy.changed", "policy": patch})
        for patch in ({"solve": {"budget": 3}}, {key: {"model": "absent"}})
    )
    assert refusal_of(shop, unrelated) is None
    assert "absent" in str(refusal_of(shop, renamed))

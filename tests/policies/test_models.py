import pytest

from support.instances import policy_of
from taktd.policies import models
from taktd.policies.fix.inputs import FORMAT, OPERATION_INPUTS
from taktd.policies.fix.learned import FIXER
from taktd.policies.stages import check_policy
from taktd.schemas.errors import InputError

SHIPPED = FIXER.shipped.read_bytes()
OTHER = SHIPPED.replace(b"pytorch", b"another")


def _edited(edit):
    onnx = pytest.importorskip("onnx", reason="editing a model needs the extra `learn`")
    model = onnx.load_from_string(SHIPPED)
    edit(onnx, model)
    return model.SerializeToString()


def _with_nan(onnx, model):
    bias = next(one for one in model.graph.initializer if one.name.endswith("bias") and one.dims == [1])
    bias.CopyFrom(onnx.numpy_helper.from_array(onnx.numpy_helper.to_array(bias) * float("nan"), bias.name))


def _stating(form):
    return lambda onnx, model: onnx.helper.set_model_props(model, {FIXER.format_key: str(form)})


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (lambda: b"", "is not an ONNX model"),
        (lambda: SHIPPED[:-100], "is not an ONNX model"),
        (lambda: SHIPPED.replace(b"taktd.fixer", b"taktd.other"), "is not a fixer .* states None"),
        (lambda: _edited(_stating(FORMAT + 1)), f"is not a fixer .* states '{FORMAT + 1}'"),
        (lambda: _edited(_stating(min(OPERATION_INPUTS))), "does not take the inputs"),
        (lambda: _edited(_with_nan), "gives answers .* NaN"),
        (lambda: bytes(17 * 2**20), "is larger than 16 MiB"),
    ],
    ids=["empty", "cut short", "foreign", "newer", "other inputs", "NaN", "huge"],
)
def test_a_broken_model_is_refused(tmp_path, content, complaint):
    (tmp_path / "mine.onnx").write_bytes(content())
    with pytest.raises(InputError, match=f"fix.model: mine.onnx {complaint}"):
        check_policy(policy_of("fix.model=mine"), tmp_path)


def test_a_missing_model_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"mine\.onnx is not in the models folder"):
        check_policy(policy_of("fix.model=mine"), tmp_path)


def test_a_sound_file_takes_over_and_a_broken_one_does_not(tmp_path):
    path, serving = tmp_path / "mine.onnx", []
    for content in (b"junk", OTHER, SHIPPED[:999], None, SHIPPED, OTHER):
        path.unlink() if content is None else path.write_bytes(content)
        serving.append(models.current(FIXER, "mine", tmp_path).content)
    assert serving == [SHIPPED, OTHER, OTHER, OTHER, SHIPPED, OTHER]
    assert OTHER != SHIPPED


def test_a_process_that_never_saw_the_sound_file_can_be_told_of_it(tmp_path, monkeypatch):
    (tmp_path / "mine.onnx").write_bytes(OTHER)
    models.load(FIXER, "mine", tmp_path)
    (tmp_path / "mine.onnx").write_bytes(b"junk")
    vetted = models.last_sound(FIXER, "mine", tmp_path)
    monkeypatch.setattr(models, "_sound", {})
    models.remember(vetted)
    assert models.current(FIXER, "mine", tmp_path).content == OTHER

"""A file that was cut short never takes the place of an older one."""

import io

import numpy as np
import pytest
from PIL import Image

from terralapse.core.base.atomic_writes import write_atomically
from terralapse.core.base.errors import InputError


@pytest.mark.parametrize("kind", ["png", "gif", "webp"])
@pytest.mark.parametrize("share", [0, 0.5, 0.99])
def test_a_picture_that_is_cut_short_is_refused(tmp_path, kind, share):
    path, whole = tmp_path / f"a.{kind}", io.BytesIO()
    Image.fromarray(np.random.default_rng(0).integers(255, size=(20, 20), dtype=np.uint8)).save(whole, kind)
    with write_atomically(path) as draft:
        draft.write_bytes(whole.getvalue())
    with pytest.raises(InputError, match="full disk"), write_atomically(path) as draft:
        draft.write_bytes(whole.getvalue()[: int(share * whole.tell())])
    assert path.read_bytes() == whole.getvalue() and list(tmp_path.iterdir()) == [path]

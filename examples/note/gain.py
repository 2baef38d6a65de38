"""For the replication note: what feedback gains over the reset, for each entry of the scan."""

from typing import Any

import pandas as pd
import xarray as xr


def make(run: xr.DataTree, settings: dict[str, Any]) -> dict[str, object]:
    scan = run["scan"].to_dataset()
    gains = pd.DataFrame(
        {
            "ratio": scan.gamma_max,
            "feedback": scan.direct,
            "reset": scan.reset,
            "gain": scan.direct / scan.reset,
        }
    )
    return {"gains": gains, "largest_gain": gains.gain.max()}

"""How the outside data is read. docs/evidence.md says where to get it."""

ROUTER_PEAK_DBI = 15  # its tables hold SNRs, so the peak gain is our choice
HEAD_COLUMNS = {"x": "HMDPX", "y": "HMDPY", "z": "HMDPZ", "heading": "HMDRY"}
HEAD_FRAME_RATE = 30  # the file gives none


def router_arguments(folder):
    return {"radio": {"antenna": str(folder)}, "antenna_options": {"peak_dbi": ROUTER_PEAK_DBI}}


def head_arguments(folder):
    options = {"columns": HEAD_COLUMNS, "frame_rate": HEAD_FRAME_RATE, "up": "y"}
    return {"tracks": str(folder / "longdress.xlsx"), "track_options": options}

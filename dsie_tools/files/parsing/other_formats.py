"""Files of other programs that are no tables: what each is, and the way in."""

import re
from pathlib import Path

from dsie_teach.grid.errors import DsieError

_PACKED = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1", b"\x89HDF")
_COMTRADE = re.compile(r"\A(?:.*\n){1,2} *\d+ *, *\d+A *, *\d+D\s*$|^--- *file type: *CFG", re.I | re.M)
_MATPOWER = re.compile(
    r"^[ \t]*(?:function\s+(?:mpc|\[ *baseMVA.*\]) *=|mpc\.(?:baseMVA|bus|branch) *=)", re.M
)
_OPENDSS = re.compile(
    r"^[ \t]*(?:new +(?:object *= *)?\"?(?:circuit|line|linecode|transformer|load)\.\S+(?:[ \t]+\w+ *=|\s+~)"
    r"|(?:redirect|compile) .*\.dss)",
    re.I | re.M,
)

_VIA_PANDAPOWER = (
    "It describes a network, and holds no PMU readings. To make a table of lines of it, install pandapower "
    "and OpenDSSDirect.py, and run\n"
    "    import dsie_teach as dt\n"
    "    from pandapower.converter.opendss import from_opendss\n"
    "    dt.write_lines('lines.csv', dt.from_pandapower(from_opendss({0!r}), transformers=True))\n"
    "The buses are then named by their pandapower index, which counts from 0."
)
_VIA_COMTRADE = (
    "It holds a recording, and no table of lines. To make a CSV file of it, install comtrade and pandas, "
    "and run\n"
    "    import comtrade\n"
    "    comtrade.load({0!r}, use_double_precision=True).to_dataframe().to_csv('export.csv')\n"
    "That file is read if its channels are the magnitudes and angles of phasors; add their units to the "
    "headings. Sampled waveforms must first be turned into phasors, by a DFT over each cycle."
)


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(65_536)


def _text(start: bytes) -> str:
    """The ASCII in any encoding, which is enough to know a format by."""
    return re.sub("\r\n?", "\n", start.replace(b"\0", b"").decode("ascii", "ignore"))


def _comtrade_configuration(path: Path, start: bytes) -> Path | None:
    """The file that describes a COMTRADE record, if this is any file of one."""
    if _COMTRADE.search(_text(start[:2000])):
        return path
    suffix = path.suffix.lower()
    samples = start.startswith(b"\1\0\0\0") or re.match(rb" *0*1 *,[-\d., ]+\r?\n *0*2 *,", start)
    like_data = b"\0" in start[:4] or start.lstrip()[:1].isdigit()
    if suffix in (".hdr", ".inf") or (suffix == ".dat" and like_data):
        for beside in map(path.with_suffix, (".cfg", ".CFG")):
            if beside.is_file() and _COMTRADE.search(_text(_start(beside)[:2000])):
                return beside
    return path.with_suffix(".cfg") if suffix == ".dat" and samples else None


def is_matpower(path: Path) -> bool:
    """Whether this is a MATPOWER case in text form."""
    return path.is_file() and bool(_MATPOWER.search(_text(_start(path))))


def refuse_foreign(path: Path) -> None:
    """Raise an error that names the format, unless the file may be a table of text."""
    start, name = _start(path), path.as_posix()
    text = _text(start)
    if start.startswith(_PACKED):
        raise DsieError(f"{path} is a workbook, an archive or other binary data. Save the table as CSV.")
    if start.startswith((b"MATLAB 5", b"MATLAB 7")):
        raise DsieError(
            f"{path} is a MATLAB file. Save the table as CSV. If it is a MATPOWER case, save it as a .m file "
            "with savecase, or load it with pandapower's from_mpc and pass the net to from_pandapower."
        )
    if _MATPOWER.search(text):
        raise DsieError(
            f"{path} is a MATPOWER case, which holds a network. Give it to read_lines (--lines). Do not use "
            "pandapower's from_mpc, which skips a conversion from ohms."
        )
    is_dss_file = path.suffix.lower() == ".dss" and re.search(r"(?im)^\s*(new|clear)\b", text)
    if is_dss_file or _OPENDSS.search(text):
        way = _VIA_PANDAPOWER.format(name)
        raise DsieError(
            f"{path} is an OpenDSS script. {way} Name the circuit's master file there, and upgrade "
            "pandapower if it lacks this converter."
        )
    if configuration := _comtrade_configuration(path, start):
        way = _VIA_COMTRADE.format(configuration.as_posix())
        raise DsieError(f"{path} is a file of a COMTRADE record (IEEE C37.111). {way}")

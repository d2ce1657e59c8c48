"""The table of formats that state their own channels and rates. Other text and arrays are read by their layout."""

import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from spindlework.core.errors import FileError
from spindlework.core.recording import Recording
from spindlework.io.edf import is_edf, read_edf
from spindlework.io.signals.ant import read_ant
from spindlework.io.signals.biopac import read_biopac
from spindlework.io.signals.brainvision import is_brainvision, read_brainvision
from spindlework.io.signals.curry import read_curry
from spindlework.io.signals.eeglab import read_eeglab
from spindlework.io.signals.from_mne import read_fif, read_with_mne
from spindlework.io.signals.from_neo import read_with_neo
from spindlework.io.signals.gdf import read_gdf
from spindlework.io.signals.labchart import is_labchart_mat, is_labchart_text, read_labchart_mat, read_labchart_text
from spindlework.io.signals.neuroscan import read_neuroscan
from spindlework.io.signals.nihon import read_nihon
from spindlework.io.signals.nwb import read_nwb
from spindlework.io.signals.openbci import is_openbci, read_openbci
from spindlework.io.signals.parts import sibling
from spindlework.io.signals.persyst import read_persyst
from spindlework.io.signals.physionet import read_wfdb
from spindlework.io.signals.pinnacle import read_pinnacle
from spindlework.io.signals.spike2_text import is_spike2_text, read_spike2_text
from spindlework.io.signals.variables import is_array_file
from spindlework.io.signals.windaq import is_windaq, read_windaq
from spindlework.io.signals.xdf import read_xdf
from spindlework.io.spike2 import is_spike2, read_spike2
from spindlework.io.text import is_text
from spindlework.io.xlsx.reading import is_zip

Signature = bytes | Callable[[Path, bytes], bool]


class RecordingFormat(NamedTuple):
    """`signature` is a pattern of the first bytes, or a test of the path and those bytes.

    `endings` decide only where no signature does. `parts` are the endings of a recording's other files, which may be
    picked in its place. `needs` are the packages of an extra, and `in_folder` says that its folder may be picked.
    """

    title: str
    read: Callable[[Path], Recording]
    endings: str = ""
    signature: Signature | None = None
    parts: str = ""
    needs: str = ""
    in_folder: bool = False

    def has_ending(self, path: Path) -> bool:
        return path.name.lower().endswith(tuple(self.endings.split()))

    def is_named(self, path: Path) -> bool:
        """Whether the ending alone says so. A few are shared by many programs."""
        return self.has_ending(path) and path.suffix.lower() not in (".eeg", ".raw", ".rec")


def _neo(
    name: str, endings: str, signature: Signature | None = None, parts: str = "", needs: str = ""
) -> RecordingFormat:
    return RecordingFormat(name, partial(read_with_neo, name), endings, signature, parts, needs)


def _neo_folder(name: str, endings: str, signature: Signature | None = None) -> RecordingFormat:
    return _neo(name, endings, signature)._replace(in_folder=True)


def _closed(what: str, remedy: str, endings: str, signature: Signature | None = None) -> RecordingFormat:
    def refuse(path: Path) -> Recording:
        raise FileError(f"{path} is {what}, which can't be read here. {remedy}.")

    return RecordingFormat(what, refuse, endings, signature)


def _beside(endings: str, header: str) -> Signature:
    return lambda path, head: (
        path.suffix.lower() in endings.split() and not is_text(head) and bool(sibling(path, header))
    )


def _is_archive(path: Path, head: bytes) -> bool:
    if is_zip(head) and not is_array_file(path, head):
        with suppress(OSError, zipfile.BadZipFile, ValueError, NotImplementedError), zipfile.ZipFile(path) as archive:
            return not any(re.match(r"\[Content_Types]\.xml|mimetype|xl/", name) for name in archive.namelist())
    packed = re.match(rb"\x1f\x8b\x08|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|.{257}ustar", head, re.DOTALL)
    return bool(packed) and not any(known.has_ending(path) for known in READABLE)


READABLE = (
    RecordingFormat("EDF", read_edf, ".edf .bdf", lambda path, head: is_edf(head)),
    RecordingFormat("Spike2", read_spike2, ".smr .smrx", lambda path, head: is_spike2(head)),
    RecordingFormat("Spike2 text", read_spike2_text, signature=is_spike2_text),
    RecordingFormat("BrainVision", read_brainvision, ".vhdr", is_brainvision, ".eeg .vmrk .dat"),
    RecordingFormat("LabChart text", read_labchart_text, signature=is_labchart_text),
    RecordingFormat("LabChart MATLAB", read_labchart_mat, signature=is_labchart_mat),
    RecordingFormat("OpenBCI", read_openbci, signature=is_openbci),
    RecordingFormat("WinDaq", read_windaq, ".wdq .wdh", is_windaq),
    RecordingFormat("Pinnacle", read_pinnacle, ".pvfs", b"PVFS"),
    RecordingFormat("Persyst", read_persyst, ".lay", parts=".dat"),
    RecordingFormat("Nihon Kohden", read_nihon, ".eeg", rb"EEG-[12]\d00|QI-403|DAE-2100", ".21e .pnt .log"),
    RecordingFormat("BIOPAC", read_biopac, ".acq", needs="bioread"),
    RecordingFormat("WFDB", read_wfdb, ".hea", parts=".dat", needs="wfdb"),
    RecordingFormat("XDF", read_xdf, ".xdf .xdfz .xdf.gz", b"XDF:", needs="pyxdf"),
    RecordingFormat("NWB", read_nwb, ".nwb", needs="pynwb"),
    RecordingFormat("EEGLAB", read_eeglab, ".set", parts=".fdt", needs="mne"),
    RecordingFormat("GDF", read_gdf, ".gdf", rb"GDF [12]", needs="mne"),
    RecordingFormat("FIF", read_fif, ".fif .fif.gz", rb"\0\0\0d\0\0\0\x1f", needs="mne"),
    RecordingFormat("Neuroscan CNT", read_neuroscan, ".cnt", rb"Version 3\.0\0", needs="mne"),
    RecordingFormat("ANT CNT", read_ant, ".cnt", rb"RIFF.{4}CNT |RF64.{8}CNT ", ".seg", "antio"),
    RecordingFormat("Curry", read_curry, ".cdt .dap", parts=".dat .rs3 .dpa .dpo .cef .ceo", needs="mne curryreader"),
    RecordingFormat(
        "EGI", partial(read_with_mne, "egi"), ".raw", rb"\0\0\0[\2-\7][\7\10].\0[\1-\14]\0[\1-\37]", needs="mne"
    ),
    RecordingFormat("EGI MFF", partial(read_with_mne, "mff"), ".mff", needs="mne mffpy"),
    RecordingFormat("Nicolet", partial(read_with_mne, "nicolet"), "", _beside(".data", ".head"), needs="mne"),
    _neo("Elan", "", lambda path, head: path.with_name(f"{path.name}.ent").is_file(), ".ent .pos"),
    _neo("NeuroScope", "", _beside(".dat .lfp .eeg", ".xml")),
    _neo("Micromed", ".trc", rb"\* MICROMED"),
    _neo("Axon", ".abf", rb"ABF[ 2]"),
    _neo("Intan", ".rhd .rhs", rb"\x02\x27\x91\xc6|\xac\x27\x8d\xd6"),
    _neo("Plexon", ".plx", b"PLEX"),
    _neo("NeuroExplorer", ".nex", b"NEX1"),
    _neo("Blackrock", ".ns1 .ns2 .ns3 .ns4 .ns5 .ns6", rb"NEURAL(CD|SG)|BRSMPGRP"),
    _neo("Axograph", ".axgd .axgx", b"axgx|AxGr"),
    _neo("BCI2000", "", b"BCI2000V=|HeaderLen="),
    _neo("RawMCS", "", b"MC_DataTool"),
    _neo("SpikeGadgets", ".rec", rb"(<\?xml[^>]*>\s*)?<Configuration>"),
    _neo("WinEdr", ".edr"),
    _neo("WinWcp", ".wcp"),
    _neo("NeuroNexus", ".xdat"),
    _neo("Biocam", ".brw", needs="h5py"),
    _neo("NIX", ".nix"),
    _neo_folder("Neuralynx", ".ncs", b"######## Neuralynx"),
    _neo_folder("OpenEphys", ".continuous"),
    _neo_folder("OpenEphysBinary", ".oebin"),
    _neo_folder("Tdt", ".tsq .tev .tbk .sev"),
    _neo_folder("AlphaOmega", ".mpx"),
    _neo_folder("SpikeGLX", ".meta"),
)
_UNREADABLE = (
    _closed("a zip archive or the like", "Unpack it, and open the file in it", "", _is_archive),
    _closed("in LabChart's own format", "Export it from LabChart for MATLAB, or as text", ".adicht .adidat"),
    _closed("from a stand-alone WinDaq logger", "Save it from WinDaq as .wdq", ".wdc"),
    _closed("in Nicolet's own format", "Export it from NicoletOne as EDF", ".e"),
    _closed("in the own format of Natus (XLTEK)", "Export it from NeuroWorks or SleepWorks as EDF", ".erd .stc"),
    _closed("a Compumedics study", "Export it from Profusion as EDF", ".sdy .slp .rda"),
    _closed("in Embla's own format", "Export it from RemLogic as EDF", ".ebm"),
    # neo's reader of it runs binaries that have to be downloaded.
    _closed("in Plexon's PL2 format", "Convert it to .plx with Plexon's PlexUtil", ".pl2"),
)
_ALL = (*READABLE, *_UNREADABLE)


def format_of(path: Path, head: bytes) -> RecordingFormat | None:
    """`head` is the first bytes of a file, and empty for a folder."""
    if not head:
        return _format_of_folder(path)
    text = is_text(head)

    def is_signed(known: RecordingFormat) -> bool:
        if isinstance(known.signature, bytes):  # a table may begin with the same letters
            return bool(re.match(known.signature, head, re.DOTALL)) and (not text or known.has_ending(path))
        return known.signature is not None and known.signature(path, head)

    if signed := next(filter(is_signed, _ALL), None):
        return signed
    unknown = not (text or is_array_file(path, head))
    return next((known for known in _ALL if known.is_named(path) and (unknown or not known.signature)), None)


def _format_of_folder(path: Path) -> RecordingFormat | None:
    files = [*path.glob("experiment*/recording*/*.oebin"), *path.glob("Record Node*/*/*/*.oebin")] or [*path.iterdir()]
    by_name = (known for known in READABLE if known.endings == ".mff" and known.has_ending(path))
    return next(by_name, None) or next(
        (one for one in READABLE if one.in_folder and any(map(one.has_ending, files))), None
    )

"""The adults of Olejarczyk and Jernajczyk (2017), doi:10.18150/repod.0107441."""

import hashlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import eegplat
from eegplat_plugins.datasets._public_files import fetch, files_named, repeats

CHANNELS = (
    "Fp2", "F8", "T8", "P8", "O2", "Fp1", "F7", "T7", "P7", "O1",
    "F4", "C4", "P4", "F3", "C3", "P3", "Fz", "Cz", "Pz",
)  # fmt: skip
LABELS = {"h": "control", "s": "schizophrenia"}
# Each subject's file: its number in the repository, and its git blob hash.
FILES = {
    "h01": (267, "9dca275f247b39f703db7293667fadd02822e41c"),
    "h02": (260, "3c6036bc5912b38b7ec1a3a2d5347952935cb647"),
    "h03": (268, "0809f81285c89489096d87041775fff4caa1923e"),
    "h04": (278, "c703609499f8adb6740881640db82599a95d4b92"),
    "h05": (269, "53066bbea6dd91bf9b82aa41d7170b47ba4d4859"),
    "h06": (270, "16ff787019ed8e0e86956a5c34dd405e81952e69"),
    "h07": (279, "8ac450f3f162a25038eb1a87b8ae9c02cd5bc8e3"),
    "h08": (271, "1aaa4ea675d13df593a34d5ddf579e3f13a29891"),
    "h09": (264, "8e1e59adc7566a6dbee08d7d8b9d5ae7bc914e48"),
    "h10": (272, "bc75d907f2276ac9f0aaab86a9f8c54805a344c7"),
    "h11": (265, "9204eb6300f5a2cefeaf0d7cf8cd620f5033458e"),
    "h12": (256, "8878747ca9187be31c6c76296ab4877857954f34"),
    "h13": (273, "cf090728f5fa830f4db204cfea780482ee320a93"),
    "h14": (274, "5c19b4979c8737a2482635f000ee88f0c7618455"),
    "s01": (275, "1ee1fd9686515b60426467186f9fabeba1f3cdea"),
    "s02": (261, "3cb7b2993ccac7409b11d5a7362c9ef3f02803f8"),
    "s03": (276, "f423ea8f57dc0028616b46226f44886d88ad03ec"),
    "s04": (266, "1e736e9354504cd807dd5a37b857cd2ac6c5335f"),
    "s05": (257, "7c73aca74ba95cbba4d92aa0032d6e266bba0af4"),
    "s06": (277, "4996e2de03b050dd6b6e3fa59b401eb89e42f36b"),
    "s07": (262, "b6a32c54a50cf51f16e40347c78f0548ff4b7471"),
    "s08": (258, "c8311602acfb5e1d9ff667af7eeaaa574bc2c691"),
    "s09": (254, "aed0ced8ee3a2c0c7346c291c6cffc92bad1b982"),
    "s10": (252, "81bace40bdace904c1d733802a1022db96ba3eb3"),
    "s11": (263, "9b2e4c944c7c40f79efc3a51af4a8a42d5a5c9fd"),
    "s12": (253, "178cf5af70dc135ec1c321f0536d90a127914c3b"),
    "s13": (255, "9b5304bc86a29e94124f32f58407c6c96c913925"),
    "s14": (259, "104d0f8b8b78c2628988994d8dec2cda9bb923a7"),
}


@dataclass(frozen=True)
class WarsawSchizophrenia(eegplat.Dataset):
    """14 adults with schizophrenia and 14 controls at rest; 19 channels, 250 Hz.

    `path` holds h01.edf to h14.edf and s01.edf to s14.edf. `download=true` fetches the missing ones into
    `path` from `url`, and checks each against its hash.
    """

    path: Path
    download: bool = False
    url: str = "https://repod.icm.edu.pl/api/access/datafile"

    listing_options = ("path", "download", "url")

    def cohort(self) -> eegplat.Cohort:
        if self.download:
            present = {file.stem.lower() for file in Path(self.path).expanduser().rglob("*.[eE][dD][fF]")}
            for subject, (number, digest) in FILES.items():
                if subject not in present:
                    fetch(
                        self.url, str(number), Path(self.path, f"{subject}.edf"), partial(_has_hash, digest)
                    )
        files = files_named(self.path, r"[hs]\d\d\.edf", "h01.edf to s14.edf (dataset.download=true)")
        entries = [eegplat.Entry(name := file.stem.lower(), name, LABELS[name[0]], (file,)) for file in files]
        absent = FILES.keys() - {entry.subject for entry in entries}
        return eegplat.Cohort(
            entries,
            positive="schizophrenia",
            excluded=dict.fromkeys(sorted(absent), "its file is missing"),
            problems=repeats(entries),
            label_source="the first letter of each file's name",
        )

    def read(self, file: Path) -> eegplat.Recording:
        return eegplat.read_recording(file, channels=CHANNELS, unit="uV", line_freq=50.0)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return "The data were public recordings of adults with schizophrenia and controls at rest."

    def citations(self) -> list[str]:
        return [
            "Olejarczyk and Jernajczyk (2017). Data set, RepOD. doi:10.18150/repod.0107441",
        ]


def _has_hash(digest: str, file: Path) -> bool:
    content = file.read_bytes()
    return hashlib.sha1(b"blob %d\0" % len(content) + content, usedforsecurity=False).hexdigest() == digest
